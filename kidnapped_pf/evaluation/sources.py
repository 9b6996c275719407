"""Recordings as streams of events and ground truth."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..core.errors import InputError, Warn, printable
from ..core.events import Event
from ..core.settings import Settings
from ..core.timeline.screening import is_sane
from ..formats.bags.reader import Bag, Topic
from ..formats.bags.writer import Truth
from ..formats.messages.fields import pose_of, stamp_of
from ..formats.messages.intake import Intake
from ..formats.messages.tf_tree import TfTree
from ..formats.messages.topics import OUTPUTS
from ..formats.tables.udacity_log import is_udacity_log, read_udacity_log
from ..sim.drive import make_drive

NONE = "none"
_ODOMETRY = ("nav_msgs/msg/Odometry",)
_DETECTIONS = "geometry_msgs/msg/PoseArray", "sensor_msgs/msg/PointCloud2"
_FIX = ("geometry_msgs/msg/PoseWithCovarianceStamped",)
_POSES = "geometry_msgs/msg/PoseStamped", *_FIX, *_ODOMETRY
_TRUTH_NAMES = "ground_truth", "groundtruth", "truth"
_FEW_FIXES = 10  # a busier topic of that type is some localizer's output


class TopicChoice(NamedTuple):
    """The topics that the user named. The others are found by name, then by type."""

    odom: str | None = None
    observations: str | None = None
    initialpose: str | None = None
    truth: str | None = None


class Source(NamedTuple):
    records: Iterable[Event | Truth]
    steps: int  # odometry messages
    topics: dict[str, list[str]]  # by role


@contextlib.contextmanager
def open_source(
    path: Path, choice: TopicChoice, settings: Settings, warn: Warn
) -> Iterator[Source]:
    if is_udacity_log(path):
        drive = make_drive(read_udacity_log(path), settings.seed)
        yield Source(drive.records(gps=choice.initialpose != NONE), len(drive.truth), {})
        return
    with Bag(path, warn) as bag:
        roles = _Chooser(path, bag.topics).choose(choice, warn)
        steps = sum(topic.messages for topic in bag.topics if topic.name in roles["odom"])
        yield Source(_records(bag, roles, settings, warn), steps, roles)


def _records(
    bag: Bag, roles: dict[str, list[str]], settings: Settings, warn: Warn
) -> Iterator[Event | Truth]:
    tree = TfTree(warn)
    intake = Intake(settings, tree.lookup, warn)
    for topic, message in bag.messages([name for names in roles.values() for name in names]):
        if topic in roles["truth"]:
            yield from _truth(message)
        if topic in roles["odom"]:
            yield from intake.odometry(message)
        elif topic in roles["observations"]:
            yield from intake.detections(message)
        elif topic in roles["initialpose"]:
            yield from intake.initial_pose(message)
        elif topic in roles["tf"]:
            tree.add(message, static=topic.endswith("static"))
            yield from intake.retry()
    yield from intake.finish()


def _truth(message: Any) -> Iterator[Truth]:
    pose = pose_of(getattr(message.pose, "pose", message.pose))
    if is_sane(*pose):
        yield Truth(stamp_of(message), pose)


class _Chooser:
    def __init__(self, path: Path, topics: list[Topic]) -> None:
        self._path = path
        self._all = topics
        self._free = [topic for topic in topics if topic.messages]

    def choose(self, choice: TopicChoice, warn: Warn) -> dict[str, list[str]]:
        truth = self._named(choice.truth, "--truth", _POSES)
        if truth is None:
            known = [t for t in self._of(_POSES) if set(t.name.split("/")) & set(_TRUTH_NAMES)]
            truth = known if len(known) == 1 else []
        self._free = [topic for topic in self._free if topic not in truth]
        odom = self._required(choice.odom, "--odom-topic", _ODOMETRY, ("odom",), "")
        home = _namespace(odom[0]) if _leaf(odom[0]) == "odom" else ""
        seen = self._required(
            choice.observations,
            "--observations-topic",
            _DETECTIONS,
            ("observations", "observation_points"),
            home,
        )
        fixes = self._named(choice.initialpose, "--initialpose-topic", _FIX)
        if fixes is None:
            found = self._candidates(_FIX, ("initialpose",), home)
            fixes = [t for t in found if _leaf(t) == "initialpose" or t.messages <= _FEW_FIXES]
            if len(fixes) > 1:
                raise self._error("several topics could be meant: choose with --initialpose-topic")
            if found and not fixes:
                warn(
                    "unused_fixes",
                    f"{printable(found[0].name)} is not taken for initial poses; "
                    "if it holds them, name it with --initialpose-topic",
                )
        transforms = [
            topic
            for topic in self._free
            if topic.type.lower().endswith("/tfmessage")
            and _leaf(topic) in ("tf", "tf_static")
            and _namespace(topic) in ("", home)
        ]
        roles = {
            "odom": odom,
            "observations": seen,
            "initialpose": fixes,
            "truth": truth,
            "tf": transforms,
        }
        return {role: [topic.name for topic in topics] for role, topics in roles.items()}

    def _required(
        self,
        name: str | None,
        option: str,
        types: tuple[str, ...],
        usual: tuple[str, ...],
        home: str,
    ) -> list[Topic]:
        found = self._named(name, option, types) or self._candidates(types, usual, home)
        if not found:
            raise self._error(f"no topic holds {' or '.join(types)} messages")
        # The node, too, listens to both kinds of detections at once.
        is_pair = len({_namespace(t) for t in found}) == 1 and all(_leaf(t) in usual for t in found)
        if len(found) > 1 and not is_pair:
            raise self._error(f"several topics could be meant: choose with {option}")
        return found

    def _candidates(self, types: tuple[str, ...], usual: tuple[str, ...], home: str) -> list[Topic]:
        typed = [topic for topic in self._of(types) if _leaf(topic) not in OUTPUTS]
        at_home = [t for t in typed if _leaf(t) in usual and _namespace(t) == home]
        # Beside /r1/odom, what stands beside /r2/odom is another robot's.
        robots = {_namespace(t) for t in self._of(_ODOMETRY) if _leaf(t) == "odom"} - {"", home}
        return at_home or [t for t in typed if not home or _namespace(t) not in robots]

    def _named(self, name: str | None, option: str, types: tuple[str, ...]) -> list[Topic] | None:
        if name is None or name == NONE:
            return None if name is None else []
        found = [t for t in self._all if t.name.lstrip("/") == name.lstrip("/") and t.messages]
        if not found:
            raise self._error(f"{option} {printable(name)}: there are no messages on such a topic")
        if found[0].type not in types:
            raise self._error(f"{option} needs a topic of the type {' or '.join(types)}")
        return found[:1]

    def _of(self, types: tuple[str, ...]) -> list[Topic]:
        return [topic for topic in self._free if topic.type in types]

    def _error(self, cause: str) -> InputError:
        listing = "".join(
            f"\n  {printable(t.name, 100)}  {printable(t.type, 100)}  {t.messages} messages"
            for t in self._all
        )
        return InputError(f"{self._path}: {cause}. The bag holds:{listing or ' nothing'}")


def _leaf(topic: Topic) -> str:
    return topic.name.rpartition("/")[2]


def _namespace(topic: Topic) -> str:
    return topic.name.rpartition("/")[0]
