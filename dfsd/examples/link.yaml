# Only the far end of a link hears the radar. The access point leaves the channel all the same.
duration: 10m
machines:
  - name: roof-east
    config:
      country: DE
      environment: outdoor
      radios: [{interface: wlan0, preferred: [100/40, 132/40], cac_ahead: auto}]
      peers: {broker: mqtt://broker.example/link, linked: [roof-west]}
  - name: roof-west
    config:
      country: DE
      peers: {broker: mqtt://broker.example/link, linked: [roof-east], listener: {interface: wlan1}}
events:
  - {at: 3m, stations: 1}
  - {at: 5m, radar: operating, machine: roof-west}
