# Fig. 2b: the set-up of Fig. 2a, with coupling noise of variance 0.1 on each component.
version: 1
backend: model
duration: 1
network: {topology: ring, nodes: 16, degree: 4}
sensors: {truth: [1, 2, 3], rows: 6, sigma: 1}
coupling: {function: tanh, noise: 0.1}
