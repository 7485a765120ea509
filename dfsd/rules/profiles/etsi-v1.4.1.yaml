name: EN 301 893 V1.4.1 (until June 2010)
region: etsi
signals: etsi-v1.4.1
bands:
  - {mhz: 5150-5250, indoor_only: true, eirp_dbm: 23}
  - {mhz: 5250-5350, dfs: true, indoor_only: true, eirp_dbm: 23, eirp_without_tpc_dbm: 20}
  - {mhz: 5470-5725, dfs: true, eirp_dbm: 30, eirp_without_tpc_dbm: 27}
barred_mhz: []
cac: 60s
weather_cac: 60s
cac_lasts: 24h
move: 10s
closing: {total: 260ms}
nop: 30m
spreading: 0.6
threshold: by-power
sources:
  - >-
    Second-hand: Mark Briggs, "Dynamic Frequency Selection (DFS) and the 5GHz Unlicensed Band",
    Elliott Laboratories, 2010 (bands, DFS times, threshold).
  - >-
    Unsourced for 2010: power and indoor limits are today's. Spreading is that of V1.5.1.
  - >-
    Second-hand, from the Linux wireless wiki: test signal 1. Weak: the other test signals.
