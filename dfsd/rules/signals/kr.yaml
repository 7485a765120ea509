# Korea. Second-hand, from one source: the radar table of Qualcomm's Wi-Fi driver
# (dfs_korea_radars), which gives widths, PRFs and counts. The rules themselves were not read.
signals:
  "1": {kind: train, width_us: 1, prf_hz: 700, pulses: 18}
  "2": {kind: train, width_us: 1, prf_hz: 1800, pulses: 10}
  # The driver's row says 1 us, but accepts wider readings for this signal alone.
  "3": {kind: train, width_us: 2, prf_hz: 330, pulses: 70}
  # Unsourced: the number, length and range of the hops are those of the FCC's signal 6.
  "4": {kind: hopping, width_us: 1, prf_hz: 3000, pulses: 3, hops: 100, hop_us: 3000,
        hop_mhz: [5250, 5724]}
# Unsourced: the reference signal, the pass rules and the sweep are borrowed from the FCC's.
reference: "1"
pass_rules:
  - {signals: ["1", "2", "3"], trials: 30, percent: 60}
  - {signals: ["4"], trials: 30, percent: 70}
bandwidth: {trials: 10, percent: 90, coverage_percent: 100, required: false}
