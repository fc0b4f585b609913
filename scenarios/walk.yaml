# The thermometers of room.yaml, all in reach of each other. Someone carries one across the room.
version: 1
duration: 6
network:
  positions: walk.csv
sensors:
  readings: thermometers.csv
channel:
  path_loss: 2
