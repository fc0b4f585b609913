version: 1
sensors: {readings: readings.csv}
