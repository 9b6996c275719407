"""The localizer as a node: it converts messages, feeds the Localizer and publishes."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry as OdometryMessage
from rcl_interfaces.msg import SetParametersResult
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Empty

from ..core.errors import InputError
from ..core.events import Event, Odometry
from ..core.landmarks import LandmarkMap
from ..core.localizer import Localizer, Update
from ..core.settings import PARAMETERS, Settings, misspelt, with_values
from ..formats.maps.map_file import map_of
from ..formats.messages.intake import Intake
from ..formats.parameter_file import NODE_NAME
from . import outgoing
from .base_node import BaseNode
from .detectors import Detectors
from .display import Display
from .inputs import Input
from .spinner import Spinner
from .status import Status
from .transforms import MapToOdom, Tf

_TICK = 0.1  # s


class LocalizerNode(BaseNode):
    def __init__(self) -> None:
        # The names under frames.FRAME are not known beforehand; `_reconfigure` refuses the rest.
        super().__init__(NODE_NAME, allow_undeclared_parameters=True)
        self._settings = with_values(Settings(), self.declare(PARAMETERS))
        landmarks = self._load_map(self._settings)
        self._localizer = Localizer(landmarks, self._settings, warn=self.warn)
        self._odometry: Odometry | None = None

        self._pose = self.create_publisher(PoseWithCovarianceStamped, "pose", 100)
        self._associations = self.create_publisher(PointCloud2, "associations", 100)
        self._display = Display(self)
        self._display.show_map(landmarks, self._settings)
        self._tf = Tf(self)
        self._map_to_odom = MapToOdom(self._tf)

        intake = self._intake = Intake(self._settings, self._tf.lookup, self.warn)
        self._inputs = [
            Input(self, kind, topic, lambda m, read=read: self._feed(read(m)), depth)  # type: ignore[misc]
            for kind, topic, read, depth in (
                (PoseWithCovarianceStamped, "initialpose", intake.initial_pose, 10),
                (OdometryMessage, "odom", intake.odometry, 1000),
            )
        ]
        self._detectors = Detectors(self, intake, self._tf, self._feed)
        self._status = Status(self, self._inputs[1].topic, self._detectors.wants)
        self.create_service(Empty, "reinitialize_global_localization", self._reinitialize)
        self.add_on_set_parameters_callback(self._reconfigure)
        self.inform(f"ready, with {len(landmarks)} landmarks from {self._settings.map_file}")

    def run(self, go_on: Callable[[], bool]) -> None:
        # Ticks go by the steady clock, or a missing /clock would silence the message that says so.
        spinner, due = Spinner(self), 0.0
        while go_on():
            spinner.spin_once(due - time.monotonic())
            if time.monotonic() >= due:
                self._tick()
                due = time.monotonic() + _TICK

    def _feed(self, events: Iterable[Event]) -> None:
        for event in events:
            before_ns, start = self._localizer.stamp_ns, time.perf_counter()
            updates = self._localizer.feed(event)
            if observed := sum(update.observation is not None for update in updates):
                self._status.update_seconds.append((time.perf_counter() - start) / observed)
            if (now_ns := self._localizer.stamp_ns) is None:
                continue
            if before_ns is not None and now_ns < before_ns:
                self._tf.clear()
                self._map_to_odom = MapToOdom(self._tf)
            if isinstance(event, Odometry) and event.stamp_ns == now_ns:
                self._odometry = event
            for update in updates:
                self._publish(update)
            if updates:
                self._broadcast(now_ns)
                self._status.note_health(self._localizer.health())

    def _publish(self, update: Update) -> None:
        frame = self._settings.global_frame_id
        if update.estimate:
            self._pose.publish(outgoing.uncertain_pose(update.estimate, frame))
            self._map_to_odom.note(update.estimate)
        if update.observation:
            # Also when it is empty: it tells a listener that the observation was dealt with.
            matched = update.landmark_ids >= 0
            points, ids = update.points_in_map[matched], update.landmark_ids[matched]
            stamp_ns = update.observation.stamp_ns
            self._associations.publish(outgoing.point_cloud(stamp_ns, frame, points, ids))
        self._display.note(update, self._settings)

    def _broadcast(self, now_ns: int) -> None:
        if self._odometry:
            self._map_to_odom.broadcast(now_ns, self._localizer, self._odometry, self._settings)

    def _tick(self) -> None:
        for source in self._inputs:
            source.adapt()
        self._detectors.tick()
        self._feed(self._intake.retry())
        if self._odometry:  # some odometry falls silent while parked
            self._broadcast(self._status.present_ns(self._odometry.stamp_ns))
        self._display.tick(self._localizer, self._settings)
        self._status.tick(self._localizer.health(), self._settings.odometry_timeout)

    def _reinitialize(self, request: Any, response: Any) -> Any:
        self._localizer.forget_pose()
        self._map_to_odom.forget_estimates()
        self.inform("the pose is forgotten, as requested")
        return response

    def _reconfigure(self, parameters: list[Any]) -> SetParametersResult:
        values = {parameter.name: parameter.value for parameter in parameters}
        try:
            if unknown := misspelt({n: v for n, v in values.items() if not self.has_parameter(n)}):
                raise InputError(unknown[0].replace(" is ignored", ""))
            settings = with_values(self._settings, values)
            is_new_map = "map_file" in values or "map_origin" in values
            landmarks = self._load_map(settings) if is_new_map else None
        except InputError as error:
            self.get_logger().warning(f"a parameter change was refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        self._settings = self._intake.settings = settings
        self._localizer.configure(settings, landmarks)
        if landmarks is not None:
            self._display.show_map(landmarks, settings)
            self.inform(f"now on {len(landmarks)} landmarks from {settings.map_file}")
        return SetParametersResult(successful=True)

    def _load_map(self, settings: Settings) -> LandmarkMap:
        if not settings.map_file:
            raise InputError("parameter map_file must name a map, as in -p map_file:=map.txt")
        return map_of(settings, lambda _, text: self.warn(text, text))
