"""Reading and writing bags without ROS. rosbags is imported only when a bag is opened."""
