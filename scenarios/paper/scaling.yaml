# Section 5.2: how lambda2 and the bounds on the gain scale with the size of the network.
# entrain check prints them. Vary network.nodes, and try the topologies small-world and scale-free.
version: 1
backend: model
network: {topology: ring, nodes: 64, degree: 4}
sensors: {truth: 1, sigma: 1}
coupling: {function: tanh}
