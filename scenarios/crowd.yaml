# 64 sensors that all hear each other, in the same band that six use. For more, give
#   entrain run scenarios/crowd.yaml --set network.nodes=256
# That takes no more bandwidth, only longer to simulate. These 64 take about 45 s of one core.
version: 1
declared:
  range: [0, 40]
  sigma: 0.5
network:
  topology: complete
  nodes: 64
sensors:
  truth: 21  # the readings are drawn around this
  sigma: 0.5
radio:
  access: shared
  balance_db: 0  # the radios are known to be alike,
channel:
  gain_mismatch_db: 0  # and so they are
