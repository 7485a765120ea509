name: Canada, RSS-247
region: fcc
signals: fcc
weather_signals: etsi
bands:
  - {mhz: 5150-5250, indoor_only: true, eirp_dbm: 23}
  - {mhz: 5250-5350, dfs: true, eirp_dbm: 30, eirp_without_tpc_dbm: 26.9, conducted_dbm: 24}
  - {mhz: 5470-5730, dfs: true, eirp_dbm: 30, eirp_without_tpc_dbm: 26.9, conducted_dbm: 24}
  - {mhz: 5730-5850, eirp_dbm: 36, conducted_dbm: 30}
  # Channel 169 reaches into 5850-5895 MHz.
  - {mhz: 5835-5895, eirp_dbm: 27}
barred_mhz: []
cac: 60s
weather_cac: 600s
cac_lasts: while-monitored
move: 10s
closing: {traffic: 200ms, control: 60ms}
weather_closing: {total: 1s}
nop: 30m
spreading: 0
threshold: by-both
sources:
  - >-
    Second-hand: DFS times and test signals follow the FCC, outside 5600-5650 MHz.
  - >-
    Read directly: wireless-regdb 2026.09.03 (bands, indoor limit, power without TPC).
  - >-
    Second-hand, from one detailed article: RSS-247 issue 4, 7.3.6.1, and its amendment 1 of October
    2026 (5600-5650 MHz is open, and tested by EN 301 893: its signals, a 600 s CAC, 1 s of closing).
  - >-
    Second-hand, as quoted in a patch to wireless-regdb: RSS-247 (30 dBm at the antenna port in
    5725-5850 MHz). Weak: 24 dBm there in the DFS bands.
