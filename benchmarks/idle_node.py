"""A node that hears what the localizer hears and does nothing: rclpy's own cost."""

import contextlib

import rclpy
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Odometry

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("idle")
    node.create_subscription(Odometry, "odom", lambda message: None, 1000)
    node.create_subscription(PoseArray, "observations", lambda message: None, 100)
    node.get_logger().info("ready")
    with contextlib.suppress(KeyboardInterrupt, rclpy.executors.ExternalShutdownException):
        rclpy.spin(node)
