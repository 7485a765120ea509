name: Australia, AS/NZS 4268 by EN 301 893
region: etsi
signals: etsi
bands:
  - {mhz: 5150-5250, indoor_only: true, eirp_dbm: 23}
  - {mhz: 5250-5350, dfs: true, indoor_only: true, eirp_dbm: 23, eirp_without_tpc_dbm: 20}
  - {mhz: 5470-5730, dfs: true, eirp_dbm: 30, eirp_without_tpc_dbm: 27}
  - {mhz: 5730-5850, eirp_dbm: 36}
  # 25 mW makes a poor escape. Channel 169 reaches into 5850-5875 MHz.
  - {mhz: 5835-5875, only_if_named: true, eirp_dbm: 13.9}
barred_mhz: [5600-5650]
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
    (DFS times, threshold, spreading).
  - >-
    Read directly: wireless-regdb 2026.09.03 (bands, the gap at 5600-5650 MHz, indoor limits,
    power without TPC, DFS region).
  - >-
    Unsourced: the 3 dB allowed with TPC follow EN 301 893.
