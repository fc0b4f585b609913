# The demo's thermometers on listed links. Two links are stronger one way than the other.
version: 1
network:
  edges: links.csv
  directed: false
sensors:
  readings: thermometers.csv
