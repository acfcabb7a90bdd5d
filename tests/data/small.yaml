# One mode at high speed: cheap cells, of which many are stable, many chatter and some vibrate.
name: small
structure:
  modes: [{direction: feed, frequency_hz: 300, stiffness_n_per_m: 5e6, damping_ratio: 0.03}]
force: {normal: {a: 700, p: -0.1}}
cut: {feed_mm: 0.1}
grid:
  spindle_rpm: [5000, 6000]
  chip_width_mm: [0.2, 0.5, 1, 2]
  opr: {from: 0, to: 2, count: 9}
  raf: {from: 0, to: 3, count: 13}
