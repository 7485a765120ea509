# China. Second-hand, from one source: the radar table of Qualcomm's Wi-Fi driver
# (dfs_china_radars), which gives widths, PRFs and counts. The rules themselves were not read.
# [a, b] is a range, from which each waveform draws one value.
signals:
  # The driver lists this signal without a number; it is taken to be the reference.
  reference: {kind: train, width_us: 1, prf_hz: 1000, pulses: 20}
  "1": {kind: train, width_us: [0.5, 5], prf_hz: [200, 1000], pulses: 12}
  "2": {kind: train, width_us: [0.5, 15], prf_hz: [200, 1600], pulses: 16}
  "3": {kind: train, width_us: [0.5, 30], prf_hz: [2300, 4000], pulses: 24}
  # As in ETSI's table: the chirp of 4, and how far apart the PRFs of 5 and 6 are. The driver has
  # 5 and 6 from 0.8 us wide; ETSI's 0.5 is the stricter.
  "4": {kind: train, width_us: [20, 30], prf_hz: [2000, 4000], pulses: 20, chirp: true}
  # Two or three PRFs alternate pulse by pulse. The count is per PRF.
  "5": {kind: staggered, width_us: [0.5, 2], prf_hz: [300, 400], apart_hz: [20, 50], pulses: 12}
  "6": {kind: staggered, width_us: [0.5, 2], prf_hz: [400, 1200], apart_hz: [80, 400], pulses: 16}
reference: reference
# Unsourced: the pass rule is borrowed from ETSI, and the sweep from the FCC.
pass_rules:
  - {signals: ["1", "2", "3", "4", "5", "6"], trials: 20, percent: 60}
bandwidth: {trials: 10, percent: 90, coverage_percent: 100, required: false}
