# The thermometers of demo.yaml, while things happen. Follow them in trace.csv.
version: 1
sensors: {readings: thermometers.csv}
events:
  - {time: 2, node: door, value: 23, over: 2}  # its reading rises for two seconds
  - {time: 5, drop: [window, desk]}            # a link is lost
  - {time: 5, drop: floor}                     # a node falls silent
