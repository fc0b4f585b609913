# Remark 4: Rayleigh fading changes how fast the network locks, and not the value that it locks on.
# The gain is fixed, so that the lock time follows lambda2. Each seed draws new links and readings.
version: 1
backend: model
network: {topology: ring, nodes: 16, degree: 4, fading: rayleigh}
sensors: {truth: 1, sigma: 1}
coupling: {function: tanh, gain: 30}
