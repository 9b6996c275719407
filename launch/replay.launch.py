"""A bag through the live localizer, on simulated time."""

from functools import partial
from pathlib import Path

from launch.actions import ExecuteProcess, Shutdown, TimerAction

from kidnapped_pf.core.errors import InputError, log_warning
from kidnapped_pf.formats.bags.reader import Bag
from kidnapped_pf.formats.messages.topics import OUTPUTS
from kidnapped_pf.ros import launching
from launch import Action, LaunchDescription

RESUME = ["ros2", "service", "call", "/rosbag2_player/resume", "rosbag2_interfaces/srv/Resume"]


def actions(arguments: launching.Arguments) -> list[Action]:
    full_name = partial(launching.full_name, arguments)
    path, odom = Path(arguments["bag"]).expanduser(), full_name(arguments["odom_topic"])
    with Bag(path, log_warning) as bag:
        recorded = [topic.name for topic in bag.topics if topic.messages]
    for either in (["odom_topic"], ["observations_topic", "observation_points_topic"]):
        wanted = [full_name(arguments[name]) for name in either]
        if set(wanted).isdisjoint(recorded):
            raise InputError(
                f"{path} has no {' or '.join(wanted)}, only {recorded}; "
                f"set {', '.join(either)} or namespace"
            )
    # What an earlier localizer said would mix with what this one says.
    topics = sorted(set(recorded) - set(map(full_name, OUTPUTS)))
    command = ["ros2", "bag", "play", str(path), "--rate", arguments["rate"], "--start-paused"]
    command += ["--disable-keyboard-controls", "--topics", *topics]
    command += [] if "/clock" in recorded else ["--clock"]  # never two clocks
    finish = TimerAction(period=1.0, actions=[Shutdown()])
    player = ExecuteProcess(
        cmd=command,
        name="player",
        output="screen",
        on_exit=None if launching.is_on(arguments, "rviz") else [finish],
    )
    # Discovery can take seconds, and what is played before it ends is lost.
    resume = TimerAction(period=0.5, actions=[ExecuteProcess(cmd=RESUME, name="resume")])
    nodes = launching.localizer(arguments)
    return [launching.when_it_says(nodes[0], f"{odom} has a publisher", [resume]), *nodes, player]


def generate_launch_description() -> LaunchDescription:
    return launching.describe(
        actions,
        bag=None,
        map="",
        params_file="",
        namespace="",
        use_sim_time="true",
        rviz="true",
        rate="1",
        **launching.TOPICS,
    )
