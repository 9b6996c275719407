"""The nodes over real DDS: latency, CPU, memory, and the start on a large map."""

from __future__ import annotations

import contextlib
import itertools
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import MarkerArray

from kidnapped_pf import LandmarkMap, Odometry, Pose
from kidnapped_pf.cli.demo import both_nodes
from kidnapped_pf.cli.processes import NodeProcess, private_ros_environment, running
from kidnapped_pf.core.geometry import NS, arc
from kidnapped_pf.formats.maps.map_file import format_map
from kidnapped_pf.formats.messages.fields import stamp_of
from kidnapped_pf.formats.share import shared_file
from kidnapped_pf.formats.tables.udacity_log import read_udacity_log
from kidnapped_pf.ros import outgoing
from kidnapped_pf.sim.drive import make_drive
from kidnapped_pf.sim.world import sightings
from kidnapped_pf.udacity.client import play

from . import datasets
from .disturbances import enlarged
from .runs import print_row

_LAP = 200  # observations on one circle of 20 s, at 10 m/s
_SECONDS = 30


class _Robot:
    """Drives in a circle, with ten odometry messages to each observation."""

    def __init__(self, landmarks: LandmarkMap) -> None:
        self.node = rclpy.create_node("robot")
        self._odometry = self.node.create_publisher(OdometryMessage, "odom", 1000)
        self._observations = self.node.create_publisher(PoseArray, "observations", 100)
        self.node.create_subscription(PoseWithCovarianceStamped, "pose", self._note, 100)
        self.node.create_subscription(PoseArray, "particle_cloud", lambda data: None, 1, raw=True)
        lap = [Pose(100, -60).compose(arc(i, 2 * np.pi * i / _LAP)) for i in range(_LAP)]
        self._seen = sightings(landmarks, np.array(lap))
        self._rng = np.random.default_rng(0)
        self._ticks = itertools.count()
        self.sent_ns = self.answered_ns = time.time_ns()

    def _note(self, message: Any) -> None:
        self.answered_ns = stamp_of(message)

    def spin_until(self, done: Callable[[], object]) -> None:
        deadline = time.monotonic() + 60
        while not done():
            if time.monotonic() > deadline:
                sys.exit("the node stopped answering")
            rclpy.spin_once(self.node, timeout_sec=0.002)

    def connect(self) -> None:
        self.spin_until(self._odometry.get_subscription_count)
        self.sent_ns = time.time_ns()

    def tick(self) -> None:
        self.sent_ns += NS // 100
        event = Odometry(self.sent_ns, 10.0, 20 * np.pi / _LAP)
        self._odometry.publish(outgoing.odometry(event, "odom", "base_link"))
        step, rest = divmod(next(self._ticks), 10)
        if not rest:
            points = self._rng.normal(self._seen[step % _LAP], 0.3).tolist()
            self._observations.publish(outgoing.pose_array(self.sent_ns, "base_link", points))

    def drive(self, seconds: int) -> None:
        for _ in range(100 * seconds):
            self.tick()
            rclpy.spin_once(self.node, timeout_sec=0)
            time.sleep(max(self.sent_ns - time.time_ns(), 0) / NS)


def _usage(node: NodeProcess) -> tuple[float, float]:
    """CPU seconds of all its threads, and resident megabytes."""
    fields = Path(f"/proc/{node.process.pid}/stat").read_text().rpartition(")")[2].split()
    seconds = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return seconds, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def _load(robot: _Robot, node: NodeProcess) -> str:
    node.wait_for("ready")
    robot.connect()
    robot.drive(3)
    before, _ = _usage(node)
    robot.drive(_SECONDS)
    after, megabytes = _usage(node)
    return f"{(after - before) / _SECONDS:.1%} of a core, {megabytes:.0f} MB"


def _growth(robot: _Robot, node: NodeProcess, messages: int) -> str:
    """As fast as the node keeps up."""
    sizes = []
    for _ in range(10):
        for _ in range(messages // 110):
            for _ in range(10):
                robot.tick()
            robot.spin_until(lambda: robot.sent_ns - robot.answered_ns < NS)
        sizes.append(_usage(node)[1])
    return f"{sizes[0]:.1f} MB after the first tenth, {sizes[-1]:.1f} MB at the end"


@contextlib.contextmanager
def _localizer(landmarks: LandmarkMap) -> Iterator[NodeProcess]:
    with tempfile.NamedTemporaryFile("w") as file:
        file.write(format_map(landmarks))
        file.flush()
        arguments = ["--params-file", str(shared_file("config/udacity.yaml"))]
        with running("localizer_node", [*arguments, "-p", f"map_file:={file.name}"], {}) as node:
            yield node


def _start_up(robot: _Robot, landmarks: LandmarkMap) -> str:
    received: list[bytes] = []
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    robot.node.create_subscription(MarkerArray, "landmarks", received.append, latched, raw=True)
    with _localizer(landmarks):
        start = time.perf_counter()
        robot.spin_until(lambda: received and len(received[-1]) > 24 * len(landmarks))
        return f"{time.perf_counter() - start:.1f} s"


def _latency(landmarks: LandmarkMap) -> str:
    drive = make_drive(read_udacity_log(datasets.data_folder() / "udacity"), seed=0)
    with both_nodes(landmarks, True, lambda line: None) as port:
        run = play(drive, "127.0.0.1", port)
    median, slow = 1e3 * np.percentile(run.latencies[1:], [50, 99])
    x, y, _ = run.grader.mean_errors
    return (
        f"median {median:.1f} ms, 99th percentile {slow:.1f} ms (errors: x {x:.3f} m, y {y:.3f} m)"
    )


def report(messages: int) -> None:
    os.environ.update(private_ros_environment())
    recording = datasets.udacity(0)
    landmarks = recording.landmarks
    print_row(["Telemetry to answer, through socket and DDS", _latency(landmarks)])
    rclpy.init()
    robot = _Robot(landmarks)
    idle = NodeProcess(
        [sys.executable, "-m", "benchmarks.idle_node"], os.environ, lambda line: None
    )
    try:
        print_row(["A bare rclpy node, 100 Hz odometry, 10 Hz observations", _load(robot, idle)])
    finally:
        idle.stop()
    with _localizer(landmarks) as node:
        print_row(["The localizer on the same, with `particle_cloud`", _load(robot, node)])
        print_row([f"Its memory over {messages:,} messages", _growth(robot, node, messages)])
    large = enlarged(landmarks, recording.truth[:, 1:3], 100_000, seed=0)
    print_row(["100,000 landmarks, from start to markers received", _start_up(robot, large)])
    rclpy.shutdown()
