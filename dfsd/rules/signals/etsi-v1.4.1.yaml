# ETSI EN 301 893 V1.4.1. The standard itself was not read. Signal 1 is second-hand, from the Linux
# wireless wiki. The PRFs of 2 to 6 and their counts agree with MadWifi's radar patterns, which were
# written for this edition. Their widths and the pass rule have no source that was checked.
# [a, b] is a range. The standard lists single values within each; a waveform here may lie between.
signals:
  "1": {kind: train, width_us: 1, prf_hz: 750, pulses: 15}
  "2": {kind: train, width_us: [1, 5], prf_hz: [200, 1000], pulses: 10}
  "3": {kind: train, width_us: [10, 15], prf_hz: [200, 1000], pulses: 15}
  "4": {kind: train, width_us: [1, 15], prf_hz: [1200, 1600], pulses: 15}
  "5": {kind: train, width_us: [1, 15], prf_hz: [2300, 4000], pulses: 25}
  "6": {kind: train, width_us: [20, 30], prf_hz: [2000, 4000], pulses: 20, chirp: true}
reference: "1"
pass_rules:
  - {signals: ["1", "2", "3", "4", "5", "6"], trials: 20, percent: 60}
# The sweep is borrowed from the FCC's procedure.
bandwidth: {trials: 10, percent: 90, coverage_percent: 100, required: false}
