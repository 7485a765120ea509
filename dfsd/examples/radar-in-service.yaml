# Radar hits a busy access point. It moves without dropping anyone, and returns once it is idle.
config:
  country: DE
  environment: indoor
  radios:
    - interface: wlan0
      preferred: [100/80, 52/80]
duration: 1h
seed: 1
events:
  - {at: 2m, stations: 5}
  - {at: 5m, radar: operating}
  - {at: 45m, stations: 0}
