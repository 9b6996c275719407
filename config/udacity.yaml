/**:
  ros__parameters:
    min_particles: 1000
    max_particles: 5000
    along_noise: 0.015
    across_noise: 0.01
    heading_noise: 0.0003
    turn_noise: 0.0005
    turn_shift_noise: 0.0
    position_drift: 0.005
    heading_drift: 0.0001
    scale_std: 0.005
    slip_std: 0.015
    slip_length: 50
    glitch_rate: 0.01
    glitch_std: 0.7
    sensor_range: 50
    radial_std: 0.3
    tangential_std: 0.3
    radial_std_per_m: 0
    tangential_std_per_m: 0
