name: Japan, W52, W53 and W56 (2010)
region: jp
signals: jp-2010
bands:
  - {mhz: 5150-5250, indoor_only: true, eirp_dbm: 20}
  - {mhz: 5250-5350, dfs: true, indoor_only: true, eirp_dbm: 20}
  - {mhz: 5470-5725, dfs: true, eirp_dbm: 30, eirp_without_tpc_dbm: 27}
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
    Second-hand: Mark Briggs, "Dynamic Frequency Selection (DFS) and the 5GHz Unlicensed Band",
    Elliott Laboratories, 2010 (bands, test signals).
  - >-
    Unsourced for 2010: times, power and indoor limits are today's.
