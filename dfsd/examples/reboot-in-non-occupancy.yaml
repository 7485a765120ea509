# The kernel forgets a radar when the machine restarts. dfsd does not.
config:
  country: US
  environment: indoor
  radios:
    - interface: wlan0
      preferred: [100/80, 132/80, 52/80]
duration: 50m
seed: 1
events:
  - {at: 5m, radar: operating}
  - {at: 10m, restart: machine}
