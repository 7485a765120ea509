name: Canada, RSS-247
region: fcc
signals: fcc
bands:
  - {mhz: 5150-5250, indoor_only: true, eirp_dbm: 23}
  - {mhz: 5250-5350, dfs: true, eirp_dbm: 30, eirp_without_tpc_dbm: 26.9}
  - {mhz: 5470-5730, dfs: true, eirp_dbm: 30, eirp_without_tpc_dbm: 26.9}
  - {mhz: 5730-5850, eirp_dbm: 36}
barred_mhz: []
cac: 60s
weather_cac: 600s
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
    Read directly: wireless-regdb 2026.09.03 (bands, indoor limit, power without TPC).
  - >-
    Weak, from one source: 5600-5650 MHz is open since July 2025, with a 600 s CAC.
