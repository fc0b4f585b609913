# Section 5.1.2: the same noise on the derivative, or with --set coupling.consensus=state, on the state.
version: 1
backend: model
duration: 1
network: {topology: ring, nodes: 16, degree: 4}
sensors: {truth: 1, sigma: 0.1}
coupling: {function: linear, gain: 8000, start: aligned, noise: 0.001, noise_interval: 1 ms}
