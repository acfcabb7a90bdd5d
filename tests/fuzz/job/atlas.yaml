name: "every key of an atlas"
usual: &usual {direction: feed, damping_ratio: 0.03}
structure:
  modes:
    - {<<: *usual, frequency_hz: 318.2, stiffness_n_per_m: 7.06e7}
    - {<<: [*usual], direction: radial, frequency_hz: '500', stiffness_n_per_m: 1E+08}
    - {angle_deg: 30, stiffness_n_per_m: 5e6, mass_kg: 1.407, damping_ns_per_m: 53.05}
force:
  normal: {a: 1120, p: -0.175, c: 0}
  tangential: {a: 1800, p: -0.15}
  radial: {c: 300}
  process_damping_n_per_mm2: 0.5
  short_delay_ratio: 0.01
  ploughing: {damping_ns_per_m: 50, onset_m_per_s: 0.0545}
cut: {feed_mm: 0.1016, diameter_mm: 70}
grid:
  spindle_rpm: 556
  chip_width_mm: [3.5, 4.5, 5.0]
  opr: {from: 0, to: 3, step: 0.5}
  raf: {from: 0, to: 1, count: 4}
solver:
  method: fast
  steps_per_period: 16
  revolutions: auto
  threshold_um: 2
  vibration_threshold_um: 5
  row_exit: 0
limit: {tolerance_mm: 0.01}
surface:
  nose_radius_mm: {a: 3.299, p: 1, c: 0.0661, min: 0.2337, max: 0.397}
  angle_deg: 90
  angles: 4
  evaluation_revolutions: 100
output: {samples: 8}
