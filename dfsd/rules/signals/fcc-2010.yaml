# The FCC's procedure of 2006, after Mark Briggs's 2010 overview of DFS (Elliott Laboratories).
# [a, b] is a range, from which each waveform draws one value.
signals:
  "1": {kind: train, width_us: 1, pri_us: 1428, pulses: 18}
  "2": {kind: train, width_us: [1, 5], pri_us: [150, 230], pulses: [23, 29]}
  "3": {kind: train, width_us: [6, 10], pri_us: [200, 500], pulses: [16, 18]}
  "4": {kind: train, width_us: [11, 20], pri_us: [200, 500], pulses: [12, 16]}
  "5": {kind: long, width_us: [50, 100], pri_us: [1000, 2000], pulses: [1, 3], bursts: [8, 20],
        duration_us: 12000000}
  "6": {kind: hopping, width_us: 1, pri_us: 333, pulses: 9, hops: 100, hop_us: 3000,
        hop_mhz: [5250, 5724]}
reference: "1"
pass_rules:
  - {signals: ["1", "2", "3", "4"], trials: 30, percent: 60}
  - {signals: ["5"], trials: 30, percent: 80}
  - {signals: ["6"], trials: 30, percent: 70}
mean: {signals: ["1", "2", "3", "4"], percent: 80}
# These figures have no source that was checked.
bandwidth: {trials: 10, percent: 90, coverage_percent: 80, required: true}
