"""The localizer and the bridge, for Udacity's simulator."""

from kidnapped_pf.ros import launching
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return launching.describe(
        lambda arguments: [*launching.localizer(arguments), launching.bridge(arguments)],
        map=None,
        params_file="udacity",
        namespace="",
        use_sim_time="true",
        rviz="false",
        tf_broadcast="",
        host="127.0.0.1",
        port="4567",
        use_gps="true",
    )
