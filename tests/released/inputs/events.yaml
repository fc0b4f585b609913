version: 1
sensors: {readings: readings.csv}
events:
  - {time: 0.3, node: a, value: 21.2, over: 0.2}
  - {time: 0.5, drop: [a, c]}
  - {time: 0.9, restore: [a, c]}
  - {time: 1.2, drop: b}
