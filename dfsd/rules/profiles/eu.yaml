name: EU/EEA, EN 301 893 V2.2.1
region: etsi
signals: etsi
bands:
  - {mhz: 5150-5250, indoor_only: true, eirp_dbm: 23}
  - {mhz: 5250-5350, dfs: true, indoor_only: true, eirp_dbm: 23, eirp_without_tpc_dbm: 20}
  - {mhz: 5470-5725, dfs: true, eirp_dbm: 30, eirp_without_tpc_dbm: 27}
  # 25 mW makes a poor escape.
  - {mhz: 5725-5875, only_if_named: true, eirp_dbm: 13.9}
barred_mhz: []
cac: 60s
weather_cac: 600s
cac_lasts: until-radar
off_channel: {listen: 6m, within: 4h}
weather_off_channel: {listen: 1h, within: 24h}
move: 10s
closing: {total: 1s}
nop: 30m
spreading: 0.6
threshold: by-density
sources:
  - >-
    Second-hand, from kernel mailing lists and test-equipment makers: EN 301 893 V2.1.1 and V2.2.1
    (DFS times, threshold, power, spreading).
  - >-
    Read directly: wireless-regdb 2026.09.03 (bands, indoor limits).
