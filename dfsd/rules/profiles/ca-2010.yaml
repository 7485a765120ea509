name: Canada, RSS-210 (2010)
region: fcc
signals: fcc-2010
bands:
  - {mhz: 5150-5250, indoor_only: true, eirp_dbm: 23}
  - {mhz: 5250-5350, dfs: true, eirp_dbm: 30, eirp_without_tpc_dbm: 26.9, conducted_dbm: 24}
  - {mhz: 5470-5725, dfs: true, eirp_dbm: 30, eirp_without_tpc_dbm: 26.9, conducted_dbm: 24}
  - {mhz: 5725-5850, eirp_dbm: 36, conducted_dbm: 30}
barred_mhz: [5600-5650]
cac: 60s
weather_cac: 60s
cac_lasts: while-monitored
move: 10s
closing: {traffic: 200ms, control: 60ms}
nop: 30m
spreading: 0.6
threshold: by-power
sources:
  - >-
    Second-hand: Mark Briggs, "Dynamic Frequency Selection (DFS) and the 5GHz Unlicensed Band",
    Elliott Laboratories, 2010 (bands, the gap at 5600-5650 MHz, the FCC's methods).
  - >-
    Unsourced for 2010: power and indoor limits are today's.
