"""The localizer alone."""

from kidnapped_pf.ros import launching
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return launching.describe(
        launching.localizer,
        map="",
        params_file="",
        namespace="",
        use_sim_time="false",
        rviz="false",
        **launching.TOPICS,
        **launching.OVERRIDES,
    )
