# A German access point meets a radar, keeps its stations, and returns once they have left.
config: {country: DE, radios: [{interface: wlan0, preferred: [100/80]}]}
duration: 1h
seed: 1
events:
  - {at: 2m, stations: 3}
  - {at: 5m, radar: operating}
  - {at: 50m, stations: 0}
