# Fig. 4: a 40 x 40 grid of degree 12 segments a noisy field, at a gain under the critical one.
# This is the paper's snapshot after one second. Add --set duration=auto for the settled field.
version: 1
backend: model
duration: 1
network: {topology: grid, columns: 40, degree: 12}
sensors: {readings: field.csv, sigma: 8}
coupling: {function: tanh, gain: 0.03}
