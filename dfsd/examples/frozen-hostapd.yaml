# hostapd hangs just before a radar, so dfsd silences the radio through the kernel.
config:
  country: JP
  environment: indoor
  radios:
    - interface: wlan0
      preferred: [100/80, 132/80, 52/80]
duration: 10m
seed: 1
events:
  - {at: 299s, fault: hostapd-frozen, for: 30s}
  - {at: 300s, radar: operating}
