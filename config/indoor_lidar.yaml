/**:
  ros__parameters:
    along_noise: 0.04
    across_noise: 0.02
    heading_noise: 0.03
    turn_noise: 0.05
    turn_shift_noise: 0.01
    position_drift: 0.01
    heading_drift: 0.01
    scale_std: 0.05
    slip_std: 0.06
    slip_length: 10
    glitch_rate: 0.02
    glitch_std: 0.1
    sensor_range: 10
    radial_std: 0.04
    tangential_std: 0.04
    radial_std_per_m: 0.003
    tangential_std_per_m: 0.003
    clutter_share: 0.05
    map_std: 0.015
