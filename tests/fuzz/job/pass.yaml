pass:
  length_mm: 165
  travel_mm: 0.25
  mode:
    damping_ratio: 0.0007
    frequency_hz: {polynomial: [1900, -60, -90, 40]}
    shape_per_sqrt_kg: {progress: [0, 0.5, 1], values: [0.9, 0.8, 0.6]}
force: {specific_n_per_mm2: 700, angle_deg: 70}
cut: {feed_mm: 0.25}
grid: {spindle_rpm: 758.15, chip_width_mm: 1}
