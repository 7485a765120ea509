# It lists no bands: they and their power come from the kernel.
name: South Korea
region: jp
signals: kr
barred_mhz: []
cac: 60s
weather_cac: 60s
cac_lasts: while-monitored
move: 10s
closing: {total: 260ms}
nop: 30m
spreading: 0
threshold: by-power
sources:
  - >-
    Second-hand, from one source: the radar table of Qualcomm's Wi-Fi driver (test signals).
  - >-
    Unsourced: the share of trials that must be detected is the FCC's.
  - >-
    Unsourced: times and threshold are Japan's, in whose DFS region wireless-regdb puts Korea.
