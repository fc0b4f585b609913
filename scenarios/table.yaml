# Six thermometers on a table. All send at once in one band, and each knows only its own reading
# and what is declared here.
version: 1
declared:
  range: [0, 40]  # every reading lies in here
  sigma: 0.7      # of a typical sensor
sensors:
  readings: thermometers.csv
radio:
  access: shared
  # Measure each radio's TX gain over its RX gain first. With false no host sees two radios, and
  # the estimate is about 0.3 sigma from the ML estimate.
  calibrate: true
