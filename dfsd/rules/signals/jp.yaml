# Japan, with the W53 signals of 2019. Second-hand: the ordinances were not read.
# [a, b] is a range, from which each waveform draws one value.
signals:
  w53-1: {kind: train, width_us: [0.5, 5], prf_hz: [200, 1000], pulses: 10}
  w53-2: {kind: train, width_us: [0.5, 15], prf_hz: [200, 1600], pulses: 15}
  # Each period holds a short pulse, a gap and a chirped long pulse. The count is of pairs.
  w53-3: {kind: paired, width_us: [0.5, 5], gap_us: [70, 120], long_us: [20, 110],
          prf_hz: [200, 1000], pulses: [22, 30], dwell_us: 26000}
  w53-4: {kind: paired, width_us: [0.5, 15], gap_us: [70, 120], long_us: [20, 110],
          prf_hz: [200, 1600], pulses: [22, 30], dwell_us: 26000}
  w53-5: {kind: paired, width_us: [0.5, 1.5], gap_us: [50, 240], long_us: [30, 32],
          prf_hz: [1114, 1118], pulses: 30}
  w53-6: {kind: paired, width_us: [0.5, 1.5], gap_us: [50, 240], long_us: [30, 32],
          prf_hz: [928, 932], pulses: 25}
  w53-7: {kind: paired, width_us: [0.5, 1.5], gap_us: [50, 240], long_us: [30, 32],
          prf_hz: [886, 890], pulses: 24}
  w53-8: {kind: paired, width_us: [0.5, 1.5], gap_us: [50, 240], long_us: [30, 32],
          prf_hz: [738, 742], pulses: 20}
  w56-1: {kind: train, width_us: 0.5, prf_hz: 720, pulses: 18}
  w56-2: {kind: train, width_us: 1, prf_hz: 700, pulses: 18}
  w56-3: {kind: train, width_us: 2, prf_hz: 250, pulses: 18}
  w56-4: {kind: train, width_us: [1, 5], prf_hz: [4347, 6667], pulses: [23, 29]}
  w56-5: {kind: train, width_us: [6, 10], prf_hz: [2000, 5000], pulses: [16, 18]}
  w56-6: {kind: train, width_us: [11, 20], prf_hz: [2000, 5000], pulses: [12, 16]}
  w56-chirp: {kind: long, width_us: [50, 100], pri_us: [1000, 2000], pulses: [1, 3],
              bursts: [8, 20], duration_us: 12000000}
  w56-hopping: {kind: hopping, width_us: 1, pri_us: 333, pulses: 9, hops: 100, hop_us: 3000,
                hop_mhz: [5250, 5724]}
# A signal belongs to the band that its name starts with.
bands_mhz: {w53: [5250, 5350], w56: [5470, 5730]}
reference: w56-2
# Pass with `outright` of the first 20, or else with `at_least` of them and `overall` of 40.
pass_rules:
  # The rule of 2010 is assumed to hold for the new W53 signals.
  - {signals: [w53-1, w53-2, w53-3, w53-4, w53-5, w53-6, w53-7, w53-8],
     trials: 20, outright: 15, at_least: 11, overall: 24}
  - {signals: [w56-1, w56-2, w56-3, w56-4, w56-5, w56-6],
     trials: 20, outright: 15, at_least: 11, overall: 24}
  - {signals: [w56-chirp], trials: 20, outright: 18, at_least: 15, overall: 32}
  - {signals: [w56-hopping], trials: 20, outright: 16, at_least: 11, overall: 28}
mean: {signals: [w56-1, w56-2, w56-3, w56-4, w56-5, w56-6], percent: 80}
# The sweep is borrowed from the FCC's procedure.
bandwidth: {trials: 10, percent: 90, coverage_percent: 100, required: false}
