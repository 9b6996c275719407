"""Detectors' messages, made by rosbags from definitions with the fields that matter."""

import numpy as np
from bag_messages import header, new
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

HEADER, POSE = "std_msgs/Header header", "geometry_msgs/Pose pose"
STAMPED = "geometry_msgs/PoseWithCovarianceStamped pose"
COLOURS = "blue", "yellow", "big_orange", "orange", "unknown_color"
DEFINITIONS = {
    "Isaac": f"{HEADER};IsaacTag[] detections",
    "IsaacTag": f"string family;int32 id;geometry_msgs/Point center;{STAMPED}",
    "Bundles": f"{HEADER};Bundle[] detections",
    "Bundle": f"int32[] id;float64[] size;{STAMPED}",
    "Aruco": f"{HEADER};ArucoTag[] markers;Board[] boards",
    "ArucoTag": f"uint16 marker_id;{POSE}",
    "Board": f"string board_name;{POSE}",
    "Pal": f"{HEADER};PalTag[] markers",
    "PalTag": f"{HEADER};uint32 id;geometry_msgs/PoseWithCovariance pose",
    "Parallel": f"{HEADER};int64[] marker_ids;geometry_msgs/Pose[] poses",
    "Fiducials": f"{HEADER};int32 image_seq;Fiducial[] transforms",
    "Fiducial": "int32 fiducial_id;geometry_msgs/Transform transform",
    "LandmarkList": f"{HEADER};Entry[] landmarks",
    "Entry": "string id;geometry_msgs/Pose tracking_from_landmark_transform",
    "Pixels": f"{HEADER};PixelTag[] detections",
    "PixelTag": "int32 id;Pixel centre;Pixel[] corners",
    "Pixel": "float64 x;float64 y",
    "Detection3DArray": f"{HEADER};Detection3D[] detections",
    "Detection3D": f"{HEADER};Result[] results;Box bbox;string id",
    "Detection2DArray": f"{HEADER};Detection2D[] detections",
    "Detection2D": "OldResult[] results;FlatBox bbox",
    "Result": "Hypothesis hypothesis;geometry_msgs/PoseWithCovariance pose",
    "OldResult": "int64 id;float64 score;geometry_msgs/PoseWithCovariance pose",
    "Hypothesis": "string class_id;float64 score",
    "Box": "geometry_msgs/Pose center",
    "FlatBox": "Pixel center",
    "ConeArray": HEADER + "".join(f";geometry_msgs/Point[] {c}_cones" for c in COLOURS),
    "ConesWithCovariance": HEADER + "".join(f";Cone[] {c}_cones" for c in COLOURS),
    "Cone": "geometry_msgs/Point point",
    "RangeBearing": f"{HEADER};geometry_msgs/Pose sensor_pose_on_robot;Polar[] sensed_data",
    "Polar": "float64 range;float64 yaw;float64 pitch;int32 id",
    "Beacons": f"{HEADER};geometry_msgs/Pose sensor_pose_on_robot;Beacon[] sensed_data",
    "Beacon": "float64 range;int32 id",
    "Sights": f"{HEADER};Sight[] seen",
    "Sight": "int32 id;float32 bearing",
    "Circular": "Circular[] more;int32 id",
}
STORE = get_typestore(Stores.ROS2_JAZZY)
for name, text in DEFINITIONS.items():
    STORE.register(get_types_from_msg(text.replace(";", "\n"), f"any_msgs/msg/{name}"))


def make(name, *values):
    return STORE.types[f"any_msgs/msg/{name}"](*values)


def fields_of(type_name):
    def plain(kind, detail):
        if kind in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            return plain(*detail[0]) + "[]"
        return detail[0] if kind == Nodetype.BASE else detail

    return {name: plain(*kind) for name, kind in STORE.fielddefs[type_name][1]}


def uncertain(pose):
    return new("PoseWithCovariance", pose, np.zeros(36))


def tag_messages(frame, tag, pose):
    """One tag, as each detector reports it."""
    at, q, top = pose.position, pose.orientation, header(frame)
    transform = new("Transform", new("Vector3", at.x, at.y, at.z), q)
    stamped = new("PoseWithCovarianceStamped", header("", 0), uncertain(pose))
    pixel = new("Point", 320.0, 240.0, 0.0)
    bundle = make("Bundle", np.array([1, 2]), np.ones(2), stamped)
    single = make("Bundle", np.array([tag]), np.ones(1), stamped)
    result = make("OldResult", tag, 1.0, uncertain(pose))
    flat = make("Detection2D", [result], make("FlatBox", make("Pixel", 320.0, 240.0)))
    frames = [
        new("TransformStamped", top, child, transform) for child in (f"tag36h11:{tag}", "arm")
    ]
    return {
        "tf": new("tf2_msgs/TFMessage", frames),
        "isaac": make("Isaac", top, [make("IsaacTag", "36h11", tag, pixel, stamped)]),
        "bundles": make("Bundles", top, [bundle, single]),
        "boards": make("Aruco", top, [make("ArucoTag", tag, pose)], [make("Board", "b", pose)]),
        "pal": make("Pal", top, [make("PalTag", top, tag, uncertain(pose))]),
        "parallel": make("Parallel", top, np.array([tag]), [pose]),
        "fiducials": make("Fiducials", top, 3, [make("Fiducial", tag, transform)]),
        "fiducials as boxes": make("Detection2DArray", top, [flat]),
        "cartographer": make("LandmarkList", top, [make("Entry", str(tag), pose)]),
    }
