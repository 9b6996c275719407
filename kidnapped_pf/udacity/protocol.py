"""The frames of Udacity's Term 2 simulator, v1.45, in both directions."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError, printable
from ..core.geometry import Array, Pose
from ..core.limits import MAX_COORDINATE, MAX_DETECTIONS, MAX_NESTING, MAX_RATE
from ..core.timeline.screening import too_many_detections
from ..formats.tables.cells import is_number, to_float

PORT = 4567
PATH = "/socket.io/?EIO=4&transport=websocket"
PING, PONG = "2", "3"
GOODBYE = "41", "1"
IDLE = '42["telemetry",null]'
MANUAL = '42["manual",{}]'
LANDMARK_IDS = range(1, 43)  # any other id in an answer freezes the simulator

_GPS = "sense_x", "sense_y", "sense_theta"
_CONTROL = "previous_velocity", "previous_yawrate"
_DETECTIONS = "sense_observations_x", "sense_observations_y"
_POSE = "best_particle_x", "best_particle_y", "best_particle_theta"
_MATCHES = "best_particle_associations", "best_particle_sense_x", "best_particle_sense_y"


@dataclass(frozen=True, eq=False)
class Telemetry:
    """One step: a GPS reading, the motion that led here, (N, 2) detections in the base frame."""

    gps: Pose
    speed: float
    yaw_rate: float
    detections: Array


@dataclass(frozen=True, eq=False)
class Answer:
    """The estimate, and the matched detections: (N,) ids and (N, 2) points in the map frame."""

    pose: Pose
    ids: Array
    points: Array


def awaits_answer(frame: str | bytes) -> bool:
    """Whether the simulator stands still until this frame is answered, readable or not."""
    return isinstance(frame, str) and re.match(r'42\s*\[\s*"telemetry"', frame) is not None


def parse_telemetry(frame: str | bytes) -> Telemetry | None:
    """None for the empty telemetry that comes between steps."""
    data = _payload(frame, "telemetry")
    if data is None:
        return None
    if missing := [key for key in (*_GPS, *_CONTROL, *_DETECTIONS) if key not in data]:
        raise InputError(
            f"the telemetry lacks {missing[0]} and has {printable(list(data), 100)}: "
            "is the simulator in another scene than Kidnapped Vehicle?"
        )
    gps = Pose(*(_number(key, data[key]) for key in _GPS))
    speed, yaw_rate = (_number(key, data[key], MAX_RATE) for key in _CONTROL)
    return Telemetry(gps, speed, yaw_rate, _lists(data, _DETECTIONS))


def format_telemetry(telemetry: Telemetry) -> str:
    values = *telemetry.gps, telemetry.speed, telemetry.yaw_rate
    data = {key: f"{value:,.4f}" for key, value in zip(_GPS + _CONTROL, values, strict=True)}
    for key, column in zip(_DETECTIONS, telemetry.detections.T.tolist(), strict=True):
        data[key] = "".join(f"{value:,.4f} " for value in column)
    return _frame("telemetry", data)


def format_answer(answer: Answer) -> str:
    x, y, yaw = answer.pose
    # The grader does not wrap its yaw error. Twice, since a tiny negative angle rounds up to 2 pi.
    data: dict[str, object] = dict(zip(_POSE, (x, y, yaw % math.tau % math.tau), strict=True))
    known = (answer.ids >= LANDMARK_IDS.start) & (answer.ids < LANDMARK_IDS.stop)
    data[_MATCHES[0]] = " ".join(map(str, answer.ids[known].tolist()))
    for key, column in zip(_MATCHES[1:], answer.points[known].T.tolist(), strict=True):
        data[key] = " ".join(f"{value:.4f}" for value in column)
    return _frame("best_particle", data)


def parse_answer(frame: str | bytes) -> Answer:
    """Read an answer as strictly as the simulator does."""
    data = _payload(frame, "best_particle") or {}
    for key in _POSE + _MATCHES:
        value = data.get(key)
        if key in _POSE and type(value) not in (int, float):
            raise InputError(f"{key} must be a JSON number, not {printable(repr(value))}")
        if key in _MATCHES and (type(value) is not str or (value and "" in value.split(" "))):
            raise InputError(
                f"{key} must be values between single spaces: {printable(repr(value))}"
            )
    matches = _lists(data, _MATCHES)
    if strange := [value for value in matches[:, 0].tolist() if value not in LANDMARK_IDS]:
        raise InputError(f"the id {strange[0]:g} is none of the simulator's landmarks")
    pose = Pose(*(_number(key, data[key]) for key in _POSE))
    return Answer(pose, matches[:, 0].astype(np.int64), matches[:, 1:])


def _frame(event: str, data: object) -> str:
    return "42" + json.dumps([event, data], separators=(",", ":"))


def _payload(frame: str | bytes, event: str) -> dict[str, Any] | None:
    def unexpected() -> InputError:
        return InputError(f"not a {event} frame: '{printable(frame)}'")

    if not isinstance(frame, str) or not frame.startswith("42"):
        raise unexpected()
    # Counting openers bounds the depth without parsing; a real frame has two.
    if frame.count("[") + frame.count("{") > MAX_NESTING:
        raise InputError(f"a frame has more than the limit of {MAX_NESTING} JSON lists and objects")
    try:
        name, data = json.loads(frame[2:])
    except (ValueError, TypeError):
        raise unexpected() from None
    if name != event or not isinstance(data, dict | None):
        raise unexpected()
    return data


def _number(key: str, value: object, bound: float = MAX_COORDINATE) -> float:
    """The simulator writes numbers in the user's locale, as 1,234.5000 or 6,2785."""
    text = str(value).strip()
    if not is_number(text) or abs(number := to_float(text)) > bound:
        raise InputError(f"{key} is not a usable number: '{printable(value)}'")
    return number


def _lists(data: dict[str, Any], keys: Iterable[str]) -> Array:
    """Columns of equal length, one per key. Other spaces than the plain one group digits."""
    columns = {key: [word for word in str(data[key]).split(" ") if word] for key in keys}
    lengths = [len(words) for words in columns.values()]
    if max(lengths) > MAX_DETECTIONS:
        raise InputError(too_many_detections(max(lengths)))
    if len(set(lengths)) > 1:
        raise InputError(f"{' and '.join(columns)} differ in length: {lengths}")
    return np.array([[_number(key, word) for word in words] for key, words in columns.items()]).T
