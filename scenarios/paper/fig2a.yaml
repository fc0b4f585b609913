# Fig. 2a: sixteen nodes of degree 4 estimate a vector of three from six noisy observations each.
# Add --set backend=sim for the same set-up on simulated radios.
version: 1
backend: model
network: {topology: ring, nodes: 16, degree: 4}
sensors: {truth: [1, 2, 3], rows: 6, sigma: 1}
coupling: {function: tanh}
