# Radar is heard before the first beacon, so the access point starts on its second choice.
config: ../de.yaml
duration: 10m
seed: 1
events:
  - {at: 30s, radar: 100/80}
