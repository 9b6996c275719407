"""A camera's view of a room of tags is rendered, OpenCV detects them, and that is localized on."""

from types import SimpleNamespace as Message

import cv2
import numpy as np
import pytest
from scenes import Vehicle
from scipy.spatial.transform import Rotation

from kidnapped_pf import LandmarkMap, Localizer, Odometry, Settings, State
from kidnapped_pf.core.frames import Transform
from kidnapped_pf.core.geometry import NS, wrap
from kidnapped_pf.formats.messages.intake import Intake

SIZE, HEIGHT = 0.25, 0.3  # m: of a tag, and of its centre above the camera
LENS = np.array([[600.0, 0, 399.5], [0, 600, 299.5], [0, 0, 1]])
FAMILY = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_APRILTAG_36h11)
CORNERS = np.array([(-1, 1, 0), (1, 1, 0), (1, -1, 0), (-1, -1, 0)]) * SIZE / 2
MOUNT = Transform.from_rpy(np.array([0.1, 0, 0]), -np.pi / 2, 0, -np.pi / 2)  # the optical frame
ROOM = LandmarkMap(
    [(3, 0.8), (3, -1.2), (1, 3), (-1.5, 3), (-3, 1), (-3, -1.5), (0, -3)],
    yaws=np.pi / 2 * np.array([2, 2, -1, -1, 0, 0, 1]),
)


def photograph(pose):
    camera = Transform.from_rpy(np.array([pose.x, pose.y, 0]), 0, 0, pose.yaw).compose(MOUNT)
    image = np.full((600, 800), 220, np.uint8)
    for (x, y), name, yaw in zip(ROOM.positions, ROOM.ids.tolist(), ROOM.yaws, strict=True):
        tag = Transform.from_rpy(np.array([x, y, HEIGHT]), np.pi / 2, 0, yaw + np.pi / 2)
        corners = camera.inverse().compose(tag).to_parent(CORNERS) @ LENS.T
        if corners[:, 2].min() > 0.3:
            square = np.float32([(0, 0), (80, 0), (80, 80), (0, 80)]) - 0.5
            warp = cv2.getPerspectiveTransform(square, np.float32(corners[:, :2] / corners[:, 2:]))
            face = cv2.aruco.generateImageMarker(FAMILY, name, 80)
            image = np.minimum(image, cv2.warpPerspective(face, warp, (800, 600), borderValue=255))
    return cv2.GaussianBlur(image, (3, 3), 0.7)


def detect(image, stamp_ns):
    """In the shape of aruco_opencv_msgs/ArucoDetection."""
    options = cv2.aruco.DetectorParameters()
    options.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
    quads, names, _ = cv2.aruco.ArucoDetector(FAMILY, options).detectMarkers(image)
    markers = []
    for quad, name in zip(quads, np.ravel(names) if quads else (), strict=True):
        _, turn, place = cv2.solvePnP(CORNERS, quad, LENS, None, flags=cv2.SOLVEPNP_IPPE_SQUARE)
        quaternion = Rotation.from_rotvec(turn.ravel()).as_quat().tolist()
        pose = Message(
            position=Message(**dict(zip("xyz", place.ravel().tolist(), strict=True))),
            orientation=Message(**dict(zip("xyzw", quaternion, strict=True))),
        )
        markers.append(Message(marker_id=int(name), pose=pose))
    stamp = Message(sec=stamp_ns // NS, nanosec=stamp_ns % NS)
    return Message(header=Message(stamp=stamp, frame_id="camera"), markers=markers)


def localize(vehicle, odometry, warn):
    """With default settings and no initial pose. Returns the most tags in one picture as well."""
    localizer, intake = Localizer(ROOM, warn=warn), Intake(Settings(), lambda *_: MOUNT, warn)
    most = 0
    for event in odometry:
        message = detect(photograph(vehicle.truth[event.stamp_ns]), event.stamp_ns)
        most = max(most, len(message.markers))
        for each in (
            Odometry(event.stamp_ns, 1.03 * event.speed, event.yaw_rate),
            *intake.detections(message),
        ):
            localizer.feed(each)
    assert localizer.health().state is State.TRACKING
    return localizer.estimate(), most


@pytest.mark.parametrize("pose", [(0.7, -1.2, -1.9), (-1.1, 1.7, 3.1)])
def test_parked_2_m_from_one_tag(pose, warn):
    vehicle = Vehicle(ROOM, pose)
    estimate, most = localize(vehicle, vehicle.drive(1, 0, 0, every=0), warn)
    assert most == 1
    assert vehicle.error(estimate) < 0.2
    assert abs(wrap(estimate.pose.yaw - pose[2])) < 0.1


def test_a_drive_round_the_room(warn):
    vehicle = Vehicle(ROOM, (0, -1, 0))
    estimate, _ = localize(vehicle, vehicle.drive(8, 0.5, 0.5, rate=5, every=0), warn)
    assert vehicle.error(estimate) < 0.15
    assert not warn
