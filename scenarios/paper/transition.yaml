# Theorem 1: as K crosses its threshold, the clusters of a ring of ten merge into the ML estimate.
# This gain is under the threshold. Raise coupling.gain past the gain_critical of entrain check.
version: 1
backend: model
seed: 2
network: {topology: ring, nodes: 10, degree: 2}
sensors: {truth: 1, sigma: 1}
coupling: {function: tanh, gain: 0.7}
