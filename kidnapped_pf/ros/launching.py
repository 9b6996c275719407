"""What the launch files share."""

from __future__ import annotations

import posixpath
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnProcessIO, OnShutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

from ..core.errors import InputError
from ..core.settings import Settings
from ..formats.maps.map_file import load_map
from ..formats.parameter_file import NODE_NAME, find_parameter_file, load_settings
from ..formats.rviz_config import fitted_config

PACKAGE = "kidnapped_pf"
Arguments = dict[str, str]

_HELP = {
    "namespace": "Namespace of the nodes and of their topics.",
    "map": "The landmark map: rows of x y id.",
    "params_file": "A parameter file, or a profile: udacity, indoor_lidar or indoor_camera.",
    "use_sim_time": "Take the time from /clock.",
    "rviz": "Open RViz.",
    "odom_topic": "Where the odometry comes from.",
    "observations_topic": "Where detections come from as a PoseArray.",
    "observation_points_topic": "Where detections come from as a PointCloud2.",
    "host": "The address on which the bridge listens.",
    "port": "The port on which the bridge listens.",
    "use_gps": "Start each run from its first GPS reading.",
    "kidnap": "Move the vehicle elsewhere half way through the drive.",
    "steps": "Length of the drive, in steps of 0.1 s.",
    "rate": "Speed, as a multiple of real time.",
    "bag": "The bag to play.",
}
_SWITCHES = "use_sim_time", "rviz", "use_gps", "kidnap"
#: Defaults of the arguments that rename the localizer's inputs.
TOPICS = {f"{topic}_topic": topic for topic in ("odom", "observations", "observation_points")}


def describe(actions: Callable[[Arguments], list[Any]], **defaults: str | None) -> Any:
    """Declare arguments (None: required), and launch what `actions` makes of their values."""
    declarations = [
        DeclareLaunchArgument(
            name,
            default_value=default,
            description=_HELP[name],
            choices=["true", "false", "True", "False"] if name in _SWITCHES else None,
        )
        for name, default in defaults.items()
    ]

    def expand(context: Any) -> list[Any]:
        return actions({name: context.launch_configurations[name] for name in defaults})

    return LaunchDescription([*declarations, OpaqueFunction(function=expand)])


def is_on(arguments: Arguments, name: str) -> bool:
    return arguments[name].lower() == "true"


def full_name(arguments: Arguments, name: str) -> str:
    """Of a node or a topic, in the launch's namespace unless it starts with a slash."""
    return posixpath.join("/", arguments["namespace"], name)


def localizer(arguments: Arguments) -> list[Any]:
    """The localizer and, if asked for, RViz. Bad files stop the launch before anything runs."""
    parameters: list[Any] = []
    settings = Settings()
    if arguments["params_file"]:
        file = find_parameter_file(arguments["params_file"])
        name = full_name(arguments, NODE_NAME)
        settings = load_settings(file, name, warn=lambda kind, text: None)  # the node warns
        parameters.append(str(file))
    if not (map_file := arguments["map"] or settings.map_file):
        raise InputError("name the landmark map with map:=FILE")
    landmarks = load_map(map_file)
    clock = {"use_sim_time": is_on(arguments, "use_sim_time")}
    parameters.append({"map_file": ParameterValue(map_file, value_type=str), **clock})
    remappings = [(topic, arguments[key]) for key, topic in TOPICS.items() if key in arguments]
    actions = [
        _node(arguments, "localizer_node", NODE_NAME, parameters=parameters, remappings=remappings)
    ]
    if is_on(arguments, "rviz"):
        folder = tempfile.TemporaryDirectory()
        config = Path(folder.name, "kidnapped_pf.rviz")
        config.write_text(fitted_config(landmarks, settings))
        actions += [
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=arguments["namespace"],
                arguments=["-d", str(config)],
                parameters=[clock],
            ),
            RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        ]
    return actions


def bridge(arguments: Arguments) -> Any:
    parameters = {
        "host": ParameterValue(arguments.get("host", "127.0.0.1"), value_type=str),
        "port": LaunchConfiguration("port"),  # typed as YAML; the node refuses what is no port
        "use_gps": is_on(arguments, "use_gps"),
    }
    return _node(arguments, "udacity_bridge_node", "udacity_bridge", parameters=[parameters])


def when_it_says(process: Any, words: str, actions: list[Any]) -> Any:
    """Start actions the first time that a process logs these words."""
    has_said = False

    def on_output(event: Any) -> list[Any]:
        nonlocal has_said
        if has_said or words.encode() not in event.text:
            return []
        has_said = True
        return actions

    return RegisterEventHandler(
        OnProcessIO(target_action=process, on_stdout=on_output, on_stderr=on_output)
    )


def _node(arguments: Arguments, executable: str, name: str, **options: Any) -> Any:
    return Node(
        package=PACKAGE,
        executable=executable,
        name=name,
        namespace=arguments["namespace"],
        output="screen",
        **options,
    )
