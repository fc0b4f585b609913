# Sixteen barometers in a ring, each hearing two on either side. Readings are in pascals.
version: 1
network:
  topology: ring
  degree: 4
sensors:
  readings: barometers.csv
