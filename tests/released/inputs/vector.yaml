version: 1
sensors: {readings: line.csv}
