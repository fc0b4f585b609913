# The demo's thermometers, placed in a room. Radios more than 5 m apart do not hear each other.
version: 1
network:
  positions: room.csv
  range: 5 m
sensors:
  readings: thermometers.csv
radio:
  carrier: 2.4 GHz
