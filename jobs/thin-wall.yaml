# One pass along a thin-walled C38 steel tube. Cut and force data: Guskov (2021).
# The two cubics are MADE UP, because the measured ones were published only as a figure.
# Run it with `mtpmap trace jobs/thin-wall.yaml --every 4`.
name: thin-wall
pass:
  length_mm: 165
  travel_mm: 0.25  # the feed along the tube
  mode:            # in the tool's progress from 0 to 1, constant term first
    damping_ratio: 0.0007
    frequency_hz: {polynomial: [1900, -60, -90, 40]}          # made up
    shape_per_sqrt_kg: {polynomial: [0.9, -0.1, -0.3, 0.1]}   # made up
force:
  normal: {a: 572.41, p: -0.5095}  # 290 N * (h / 0.25 mm)^0.4905 at a depth of 1 mm
  ploughing: {damping_ns_per_m: 50, onset_m_per_s: 0.0545}
cut:
  feed_mm: 0.25  # the wall deflects radially, so this is the travel * tan(45 degree edge angle)
  diameter_mm: 160.3
grid:
  spindle_rpm: 758.15  # 79.14 ms a revolution
  chip_width_mm: 1     # the depth of cut
  opr: 0
  raf: 0
