# The kernel's CAC lasts 60 s, and the weather band needs 600 s. dfsd chains CACs to make it up.
config:
  country: DE
  radios: [{interface: wlan0, preferred: [124/80], weather_channels: chained}]
duration: 15m
seed: 1
