version: 1
network: {nodes: 16}
sensors: {truth: 20}
