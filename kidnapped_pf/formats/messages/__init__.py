"""ROS messages into events, read by field name for rclpy and rosbags alike."""
