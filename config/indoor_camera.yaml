/**:
  ros__parameters:
    along_noise: 0.05
    across_noise: 0.02
    heading_noise: 0.06
    turn_noise: 0.1
    turn_shift_noise: 0.05
    position_drift: 0.005
    heading_drift: 0.005
    scale_std: 0.1
    slip_std: 0.02
    slip_length: 10
    glitch_rate: 0.02
    glitch_std: 0.1
    sensor_range: 10
    radial_std: 0.02
    tangential_std: 0.01
    radial_std_per_m: 0.05
    tangential_std_per_m: 0.015
    clutter_share: 0.05
    map_std: 0.03
    correlation_time: 1.0
