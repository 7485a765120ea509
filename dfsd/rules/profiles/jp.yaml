name: Japan, W52, W53 and W56
region: jp
signals: jp
bands:
  - {mhz: 5150-5250, indoor_only: true, eirp_dbm: 20}
  - {mhz: 5250-5350, dfs: true, indoor_only: true, eirp_dbm: 20}
  - {mhz: 5470-5730, dfs: true, eirp_dbm: 30, eirp_without_tpc_dbm: 27}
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
    Second-hand, from kernel mailing lists and test-equipment makers: CAC, NOP and test signals.
  - >-
    Read directly: wireless-regdb 2026.09.03 (bands, channel 144, power in W52 and W53).
  - >-
    Second-hand: a report of the MIC's council (move time, threshold).
  - >-
    Weak, from one source or none: closing time, power in W56, and the indoor limit on W52 and W53.
