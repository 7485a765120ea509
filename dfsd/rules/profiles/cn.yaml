# It lists no bands: they and their power come from the kernel.
name: China
region: fcc
signals: cn
barred_mhz: []
cac: 60s
weather_cac: 60s
cac_lasts: while-monitored
move: 10s
closing: {traffic: 200ms, control: 60ms}
nop: 30m
spreading: 0
threshold: by-both
sources:
  - >-
    Second-hand, from one source: the radar table of Qualcomm's Wi-Fi driver (test signals).
  - >-
    Unsourced: the share of trials that must be detected is ETSI's.
  - >-
    Unsourced: times and threshold are the FCC's, in whose DFS region wireless-regdb puts China.
    They also satisfy ETSI's, whose test signals China's resemble.
