"""A node that hears what the localizer hears and does nothing: rclpy's own cost."""

import contextlib

import rclpy
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Odometry

from kidnapped_pf.ros.spinner import Spinner

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("idle")
    node.create_subscription(Odometry, "odom", lambda message: None, 1000)
    node.create_subscription(PoseArray, "observations", lambda message: None, 100)
    node.get_logger().info("ready")
    spinner = Spinner(node)
    with contextlib.suppress(KeyboardInterrupt):
        while rclpy.ok():
            spinner.spin_once(0.1)
