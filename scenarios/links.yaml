# The demo's thermometers on listed links. Two links are stronger one way than the other.
version: 1
network:
  edges: links.csv
sensors:
  readings: thermometers.csv
