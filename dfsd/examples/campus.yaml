# Six access points with no preference find six channels, and do so again after a radar.
duration: 45m
config:
  country: US
  radios: [{interface: wlan0, width: 80}]
  peers: {broker: mqtt://broker.example/campus}
machines:
  - {name: ap, count: 6, device: {channel: 36/80}}
events:
  - {at: 6m, radar: 100/80}
