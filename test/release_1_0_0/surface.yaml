# The public surface of release 1.0.0, as its own code reported it.
names: [Estimate, Health, InitialPose, InputError, LandmarkMap, Localizer, Observation, Odometry,
  Pose, Settings, State, Update, load_map, load_settings]
signatures:
  load_map: path
  LandmarkMap: positions, ids=None
  load_settings: path, node=None, *, warn=...
  Pose: x=0.0, y=0.0, yaw=0.0
  Odometry: stamp_ns, speed, yaw_rate, lateral_speed=0.0, pose=None
  Observation: stamp_ns, points, ids=None, origin=(0.0, 0.0)
  InitialPose: stamp_ns, pose, covariance
  Localizer: landmarks, settings=None, *, warn=...
  Localizer.feed: self, event
  Localizer.estimate: self
  Localizer.health: self
  Localizer.particles: self, most=1000
  Localizer.forget_pose: self
  Localizer.configure: self, settings, landmarks=None
  Update: estimate, observation, points_in_map, landmark_ids
  Estimate: stamp_ns, pose, covariance
  Health: state, reason, matched_share, effective_sample_size, particles, rivals, relocalizations
states:
  SEARCHING: searching
  TRACKING: tracking
  AMBIGUOUS: ambiguous
  NO_LANDMARKS: no landmarks in view
  LOST: lost
# The default and, of a number, its least and its greatest value.
parameters:
  map_file: ['']
  seed: [0, 0, 9223372036854775807]
  min_particles: [500, 1, 100000]
  max_particles: [5000, 1, 100000]
  recovery: [true]
  global_frame_id: [map]
  odom_frame_id: [odom]
  base_frame_id: [base_link]
  tf_broadcast: [true]
  transform_tolerance: [1.0, 0, 60]
  set_initial_pose: [false]
  initial_pose.x: [0.0, -100000000.0, 100000000.0]
  initial_pose.y: [0.0, -100000000.0, 100000000.0]
  initial_pose.yaw: [0.0, -100, 100]
  initial_pose.position_std: [0.25, 0, 10000.0]
  initial_pose.yaw_std: [0.1, 0, 10]
  use_odometry_pose: [false]
  odometry_timeout: [2.5, 0.01, 60]
  along_noise: [0.05, 0, 10]
  across_noise: [0.03, 0, 10]
  heading_noise: [0.02, 0, 10]
  turn_noise: [0.05, 0, 10]
  turn_shift_noise: [0.02, 0, 10]
  position_drift: [0.01, 0, 10]
  heading_drift: [0.005, 0, 10]
  scale_std: [0.02, 0, 1]
  slip_std: [0.02, 0, 1]
  slip_length: [30.0, 0.01, 1000000.0]
  glitch_rate: [0.01, 0, 10]
  glitch_std: [0.5, 0, 100]
  sensor_range: [50.0, 0.01, 10000.0]
  radial_std: [0.2, 0.0001, 100]
  radial_std_per_m: [0.01, 0, 1]
  tangential_std: [0.2, 0.0001, 100]
  tangential_std_per_m: [0.01, 0, 1]
  correlation_time: [0.0, 0, 60]
  clutter_share: [0.1, 0.0001, 0.9]
  map_std: [0.0, 0, 100]
  sensor_frame_id: ['']
  sensor_pose.x: [0.0, -1000.0, 1000.0]
  sensor_pose.y: [0.0, -1000.0, 1000.0]
  sensor_pose.z: [0.0, -1000.0, 1000.0]
  sensor_pose.roll: [0.0, -7, 7]
  sensor_pose.pitch: [0.0, -7, 7]
  sensor_pose.yaw: [0.0, -7, 7]
live_parameters: [map_file, min_particles, max_particles, recovery, tf_broadcast, transform_tolerance,
  use_odometry_pose, odometry_timeout, along_noise, across_noise, heading_noise, turn_noise, turn_shift_noise,
  position_drift, heading_drift, scale_std, slip_std, slip_length, glitch_rate, glitch_std, sensor_range,
  radial_std, radial_std_per_m, tangential_std, tangential_std_per_m, correlation_time, clutter_share,
  map_std, sensor_frame_id, sensor_pose.x, sensor_pose.y, sensor_pose.z, sensor_pose.roll, sensor_pose.pitch,
  sensor_pose.yaw]
launch_arguments:
  demo.launch.py: {map: demo_map.txt, params_file: udacity, namespace: '', use_sim_time: 'true', rviz: 'false',
    port: '4567', use_gps: 'true', kidnap: 'false', steps: '2444', rate: '5'}
  localizer.launch.py: {map: '', params_file: '', namespace: '', use_sim_time: 'false', rviz: 'false',
    odom_topic: odom, observations_topic: observations, observation_points_topic: observation_points}
  replay.launch.py: {bag: null, map: '', params_file: '', namespace: '', use_sim_time: 'true', rviz: 'true',
    rate: '1', odom_topic: odom, observations_topic: observations, observation_points_topic: observation_points}
  udacity.launch.py: {map: null, params_file: udacity, namespace: '', use_sim_time: 'true', rviz: 'false',
    host: 127.0.0.1, port: '4567', use_gps: 'true'}
