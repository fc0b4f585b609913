# Six thermometers of unequal quality, each on a simulated stock Pluto.
version: 1
sensors:
  readings: thermometers.csv
