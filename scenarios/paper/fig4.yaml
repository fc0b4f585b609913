# Fig. 4: a 40 x 40 grid of degree 12 segments a noisy field, at a gain under the critical one.
# This runs until the field has settled. Add --set duration=1 for the paper's snapshot.
version: 1
backend: model
network: {topology: grid, width: 40, degree: 12}
sensors: {readings: field.csv, sigma: 8}
coupling: {function: tanh, gain: 0.03}
