# Radar hits a busy access point. It moves without dropping anyone, and returns once it is idle.
config: ../de.yaml
duration: 1h
seed: 1
events:
  - {at: 2m, stations: 5}
  - {at: 5m, radar: operating}
  - {at: 45m, stations: 0}
