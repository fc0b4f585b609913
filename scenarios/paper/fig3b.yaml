# Fig. 3b: the variance after one second, with f = sin. Sweep network.nodes.
version: 1
backend: model
duration: 1
network: {topology: ring, nodes: 16, degree: 4}
sensors: {truth: [1, 2, 3], rows: 6, sigma: 1}
coupling: {function: sin}
