"""A bag through the live localizer, on simulated time."""

from pathlib import Path

from launch.actions import ExecuteProcess, Shutdown, TimerAction

from kidnapped_pf.core.errors import log_warning
from kidnapped_pf.formats.bags.reader import Bag
from kidnapped_pf.formats.topics import OUTPUTS
from kidnapped_pf.ros import launching
from launch import Action, LaunchDescription

DISCOVERY = "2"  # s between the player's start and its first message


def actions(arguments: launching.Arguments) -> list[Action]:
    path = Path(arguments["bag"]).expanduser()
    with Bag(path, log_warning) as bag:
        recorded = [topic.name for topic in bag.topics if topic.messages]
    # What an earlier localizer said would mix with what this one says.
    home = "/" + arguments["namespace"].strip("/")
    topics = [name for name in recorded if name not in {f"{home.rstrip('/')}/{o}" for o in OUTPUTS}]
    command = ["ros2", "bag", "play", str(path), "--rate", arguments["rate"], "--delay", DISCOVERY]
    command += ["--disable-keyboard-controls", "--topics", *topics]
    command += [] if "/clock" in recorded else ["--clock"]  # never two clocks
    finish = TimerAction(period=1.0, actions=[Shutdown()])
    player = ExecuteProcess(
        cmd=command,
        name="player",
        output="screen",
        on_exit=None if launching.is_on(arguments, "rviz") else [finish],
    )
    nodes = launching.localizer(arguments)
    return [launching.when_ready(nodes[0], [player]), *nodes]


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
