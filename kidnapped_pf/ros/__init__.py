"""The two nodes: the only place that imports rclpy."""
