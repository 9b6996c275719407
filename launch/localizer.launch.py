"""The localizer alone."""

from launch import LaunchDescription

from kidnapped_pf.ros import launching


def generate_launch_description() -> LaunchDescription:
    return launching.describe(
        launching.localizer,
        map="",
        params_file="",
        namespace="",
        use_sim_time="false",
        rviz="false",
        **launching.TOPICS,
    )
