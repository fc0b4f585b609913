# The paper's own waveform, p = exp(j theta), on radios that share a clock and have no faults.
# Add --set channel.profile=pluto to see it fail on free-running ones.
version: 1
sensors:
  readings: thermometers.csv
radio:
  waveform: carrier
channel:
  profile: ideal
