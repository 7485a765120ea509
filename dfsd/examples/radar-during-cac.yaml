# Radar is heard before the first beacon, so the access point starts on its second choice.
config:
  country: DE
  environment: indoor
  radios:
    - interface: wlan0
      preferred: [100/80, 52/80]
duration: 10m
seed: 1
events:
  - {at: 30s, radar: 100/80}
