name: Taiwan, LP0002
region: fcc
signals: fcc
bands:
  - {mhz: 5150-5250, eirp_dbm: 23}
  - {mhz: 5250-5350, dfs: true, eirp_dbm: 23}
  - {mhz: 5470-5730, dfs: true, eirp_dbm: 23}
  - {mhz: 5730-5850, eirp_dbm: 30}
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
    Second-hand: DFS times and test signals follow the FCC.
  - >-
    Read directly: wireless-regdb 2026.09.03 (bands, DFS in 5250-5350 MHz, channel 144, power).
