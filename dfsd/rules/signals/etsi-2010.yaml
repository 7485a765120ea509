# ETSI EN 301 893 V1.5.1, after Mark Briggs's 2010 overview of DFS (Elliott Laboratories).
# [a, b] is a range, from which each waveform draws one value.
signals:
  reference: {kind: train, width_us: 1, prf_hz: 700, pulses: 18}
  "1": {kind: train, width_us: [0.8, 5], prf_hz: [200, 1000], pulses: 10}
  "2": {kind: train, width_us: [0.8, 15], prf_hz: [200, 1600], pulses: 15}
  "3": {kind: train, width_us: [0.8, 15], prf_hz: [2300, 4000], pulses: 25}
  "4": {kind: train, width_us: [20, 30], prf_hz: [2000, 4000], pulses: 20, chirp: true}
  # Two or three PRFs alternate pulse by pulse. The count is per PRF.
  "5": {kind: staggered, width_us: [0.8, 2], prf_hz: [300, 400], apart_hz: [20, 50], pulses: 10}
  "6": {kind: staggered, width_us: [0.8, 2], prf_hz: [400, 1200], apart_hz: [80, 400], pulses: 15}
reference: reference
pass_rules:
  - {signals: ["1", "2", "3", "4", "5", "6"], trials: 20, percent: 60}
weather_cac: {pulses: 18, percent: 99.99}
# The sweep is borrowed from the FCC's procedure.
bandwidth: {trials: 10, percent: 90, coverage_percent: 100, required: false}
