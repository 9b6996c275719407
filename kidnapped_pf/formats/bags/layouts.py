"""The fields of detectors' messages, for the bags that carry no definitions (up to Humble)."""

from __future__ import annotations

_HEADER = "std_msgs/Header header"
_POINT, _POSE = "geometry_msgs/Point", "geometry_msgs/Pose"
_UNCERTAIN = "geometry_msgs/PoseWithCovariance"
_COLOURS = "blue", "yellow", "orange", "big_orange", "unknown_color"
_RANGER = (
    f"{_HEADER}, {_POSE} sensor_pose_on_robot, float64 min_sensor_distance, "
    "float64 max_sensor_distance, float64 sensor_std_range"
)
_TAG_ARRAY = {"AprilTagDetectionArray": f"{_HEADER}, AprilTagDetection[] detections"}
_BOXES = {
    "Detection3DArray": f"{_HEADER}, Detection3D[] detections",
    "BoundingBox3D": f"{_POSE} center, geometry_msgs/Vector3 size",
}
_BOX = f"{_HEADER}, ObjectHypothesisWithPose[] results, BoundingBox3D bbox"

#: A package and its types. A package whose layout has changed stands here once for each.
_PACKAGES: list[tuple[str, dict[str, str]]] = [
    ("tf2_msgs", {"TFMessage": "geometry_msgs/TransformStamped[] transforms"}),
    ("isaac_ros_apriltag_interfaces", _TAG_ARRAY | {
        "AprilTagDetection": f"string family, int32 id, {_POINT} center, {_POINT}[4] corners, "
        f"{_UNCERTAIN}Stamped pose",
    }),
    ("apriltag_ros", _TAG_ARRAY | {
        "AprilTagDetection": f"int32[] id, float64[] size, {_UNCERTAIN}Stamped pose",
    }),
    ("apriltag_msgs", _TAG_ARRAY | {
        "AprilTagDetection": "string family, int32 id, int32 hamming, float32 goodness, "
        "float32 decision_margin, Point centre, Point[4] corners, float64[9] homography",
        "Point": "float64 x, float64 y",
    }),
    ("aruco_opencv_msgs", {
        "ArucoDetection": f"{_HEADER}, MarkerPose[] markers, BoardPose[] boards",
        "MarkerPose": f"uint16 marker_id, {_POSE} pose",
        "BoardPose": f"string board_name, {_POSE} pose",
    }),
    ("aruco_msgs", {
        "MarkerArray": f"{_HEADER}, Marker[] markers",
        "Marker": f"{_HEADER}, uint32 id, {_UNCERTAIN} pose, float64 confidence",
    }),
    ("ros2_aruco_interfaces", {"ArucoMarkers": f"{_HEADER}, int64[] marker_ids, {_POSE}[] poses"}),
    ("fiducial_msgs", {
        "FiducialTransformArray": f"{_HEADER}, int32 image_seq, FiducialTransform[] transforms",
        "FiducialTransform": "int32 fiducial_id, geometry_msgs/Transform transform, "
        "float64 image_error, float64 object_error, float64 fiducial_area",
    }),
    ("vision_msgs", _BOXES | {
        "Detection3D": f"{_BOX}, string id",
        "ObjectHypothesisWithPose": f"ObjectHypothesis hypothesis, {_UNCERTAIN} pose",
        "ObjectHypothesis": "string class_id, float64 score",
    }),
    ("vision_msgs", _BOXES | {  # Foxy
        "Detection3D": f"{_BOX}, sensor_msgs/PointCloud2 source_cloud, bool is_tracking, "
        "string tracking_id",
        "ObjectHypothesisWithPose": f"string id, float64 score, {_UNCERTAIN} pose",
    }),
    ("eufs_msgs", {
        "ConeArray": ", ".join([_HEADER, *(f"{_POINT}[] {c}_cones" for c in _COLOURS)]),
        "ConeArrayWithCovariance": ", ".join(
            [_HEADER, *(f"ConeWithCovariance[] {c}_cones" for c in _COLOURS)]
        ),
        "ConeWithCovariance": f"{_POINT} point, float64[4] covariance",
    }),
    ("cartographer_ros_msgs", {
        "LandmarkList": f"{_HEADER}, LandmarkEntry[] landmarks",
        "LandmarkEntry": f"string id, {_POSE} tracking_from_landmark_transform, "
        "float64 translation_weight, float64 rotation_weight",
    }),
    ("mrpt_msgs", {
        "ObservationRangeBeacon": f"{_RANGER}, SingleRangeBeaconObservation[] sensed_data",
        "SingleRangeBeaconObservation": "float64 range, int32 id",
        "ObservationRangeBearing": f"{_RANGER}, float64 sensor_std_yaw, float64 sensor_std_pitch, "
        "SingleRangeBearingObservation[] sensed_data",
        "SingleRangeBearingObservation": "float64 range, float64 yaw, float64 pitch, int32 id",
    }),
]  # fmt: skip


def layouts_of(kind: str) -> list[dict[str, str]]:
    """For each known layout of a type, the .msg texts of its package by full type name."""
    wanted, _, name = kind.partition("/msg/")
    return [
        {f"{package}/msg/{short}": fields.replace(", ", "\n") for short, fields in types.items()}
        for package, types in _PACKAGES
        if package == wanted and name in types
    ]
