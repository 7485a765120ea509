# hostapd hangs just before a radar, so dfsd silences the radio through the kernel.
config: ../jp.yaml
duration: 10m
seed: 1
events:
  - {at: 299s, fault: hostapd-frozen, for: 30s}
  - {at: 300s, radar: operating}
