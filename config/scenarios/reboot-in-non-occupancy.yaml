# The kernel forgets a radar when the machine restarts. dfsd does not.
config: ../us.yaml
duration: 50m
seed: 1
events:
  - {at: 5m, radar: operating}
  - {at: 10m, restart: machine}
