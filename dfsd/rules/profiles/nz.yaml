name: New Zealand, AS/NZS 4268 by EN 301 893
region: etsi
signals: etsi
bands:
  - {mhz: 5150-5250, eirp_dbm: 30}
  - {mhz: 5250-5350, dfs: true, eirp_dbm: 27}
  - {mhz: 5470-5730, dfs: true, eirp_dbm: 27, conducted_dbm: 24}
  - {mhz: 5730-5875, eirp_dbm: 36, conducted_dbm: 30}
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
    (DFS times, threshold, spreading).
  - >-
    Read directly: wireless-regdb 2026.09.03 (bands, power, DFS region).
  - >-
    Second-hand, as quoted on the wireless-regdb list: the general licence of 2022 (power at the
    antenna port).
