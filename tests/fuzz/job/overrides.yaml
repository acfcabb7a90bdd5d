#set structure.modes[0].frequency_hz=420
#set grid.chip_width_mm.2=null
#set grid.opr={from: 0, to: 1, count: 3}
#set grid.raf=[0.5,1]
#set solver.method=published
#set surface.nose_radius_mm=0.4
structure: {modes: [{direction: feed, frequency_hz: 300, stiffness_n_per_m: 1e7, damping_ratio: 0.03}]}
force: {normal: {c: 1640}}
cut: {feed_mm: 0.1}
grid: {spindle_rpm: 600, chip_width_mm: [1, 2, 3]}
