name: Australia and New Zealand, AS/NZS 4268 (2010)
region: etsi
signals: etsi-2010
bands:
  - {mhz: 5150-5250, indoor_only: true, eirp_dbm: 23}
  - {mhz: 5250-5350, dfs: true, indoor_only: true, eirp_dbm: 23, eirp_without_tpc_dbm: 20}
  - {mhz: 5470-5725, dfs: true, eirp_dbm: 30, eirp_without_tpc_dbm: 27}
  - {mhz: 5725-5850, eirp_dbm: 36}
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
    Second-hand: Mark Briggs, "Dynamic Frequency Selection (DFS) and the 5GHz Unlicensed Band",
    Elliott Laboratories, 2010 (bands, the gap at 5600-5650 MHz; either ETSI's or the FCC's
    methods were accepted, and this profile takes ETSI's).
  - >-
    Unsourced for 2010: power and indoor limits are Australia's of today.
