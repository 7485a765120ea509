# Outdoors in the EU every channel needs a CAC. A scout keeps an escape cleared beforehand.
config:
  country: DE
  environment: outdoor
  radios: [{interface: wlan0, preferred: [100/40, 132/40], scout: wlan1}]
duration: 1h
seed: 1
events:
  - {at: 2m, stations: 1}
  - {at: 10m, radar: operating}
