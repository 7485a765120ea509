name: United States, 47 CFR 15.407
region: fcc
signals: fcc
bands:
  - {mhz: 5150-5250, eirp_dbm: 36, conducted_dbm: 30}
  - {mhz: 5250-5350, dfs: true, eirp_dbm: 30, eirp_without_tpc_dbm: 26.9, conducted_dbm: 24}
  - {mhz: 5470-5730, dfs: true, eirp_dbm: 30, eirp_without_tpc_dbm: 26.9, conducted_dbm: 24}
  - {mhz: 5730-5850, eirp_dbm: 36, conducted_dbm: 30}
barred_mhz: []
cac: 60s
weather_cac: 60s
cac_lasts: while-monitored
move: 10s
closing: {traffic: 200ms, control: 60ms}
nop: 30m
spreading: 0
threshold: by-both
tdwr: true
installer_duties:
  - >-
    Outdoors in 5150-5250 MHz, the antenna may radiate at most 21 dBm more than 30 degrees above
    the horizon. If its pattern is unknown, set eirp_dbm to 21, or leave 36-48 out of 'allowed'.
  - >-
    A fixed point-to-point link in 5150-5250 MHz may have up to 23 dBi at full power. The kernel's
    limit makes no such exception, so neither does dfsd.
sources:
  - >-
    Read directly: 47 CFR 15.407 (DFS bands and times, threshold, TPC from 500 mW, antennas in
    5150-5250 MHz).
  - >-
    Second-hand, from test-equipment makers: FCC KDB 905462 (the 60 ms of control frames, test
    signals).
  - >-
    Read directly: wireless-regdb 2026.09.03 (bands, conducted power in the DFS bands and above).
  - >-
    Weak: EIRP limits are the conducted limits plus 6 dBi; 1 W in 5150-5250 MHz is unchecked.
  - >-
    Weak: whether the TDWR distance rule still binds is unclear, so it is applied when a location
    is given.
