name: Taiwan, LP0002 (2010)
region: fcc
signals: fcc-2010
bands:
  - {mhz: 5150-5250, eirp_dbm: 23}
  - {mhz: 5250-5350, eirp_dbm: 23}
  - {mhz: 5470-5725, dfs: true, eirp_dbm: 23}
  - {mhz: 5725-5850, eirp_dbm: 30}
barred_mhz: []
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
    Elliott Laboratories, 2010 (DFS in 5470-5725 MHz only, by the FCC's methods).
  - >-
    Unsourced for 2010: power and indoor limits are today's. So are the bands without DFS.
