"""Landmarks other than tags, and the types that cannot serve."""

import math

import numpy as np
import pytest
from bag_messages import cloud, header, new, pose, tf
from detector_messages import COLOURS, STORE, fields_of, make, uncertain
from visualization_msgs.msg import Marker, MarkerArray

from kidnapped_pf.core.geometry import NS
from kidnapped_pf.formats.messages.shapes import can_hold_detections, why_not_detections
from kidnapped_pf.formats.names import id_of_name
from kidnapped_pf.ros import outgoing

BASE, LEFT = header("base_link"), (0, 0, math.sqrt(0.5), math.sqrt(0.5))


def rows(*points):
    return pytest.approx(np.array(points), abs=1e-6)


@pytest.mark.parametrize("kind", ["ConeArray", "ConesWithCovariance"])
def test_a_cones_list_is_its_class(kind, intake):
    points = [new("Point", float(i), 1.0, 0.0) for i in range(len(COLOURS))]
    lists = [[point if kind == "ConeArray" else make("Cone", point)] for point in points]
    (seen,) = intake.detections(make(kind, BASE, *lists))
    assert (seen.ids.tolist(), seen.yaws) == ([0, 1, 2, 3, -1], None)
    assert seen.points == rows(*[(i, 1) for i in range(5)])
    (empty,) = intake.detections(make(kind, BASE, *[[]] * 5))
    assert (empty.stamp_ns, len(empty.points)) == (NS, 0)


def test_a_box_has_its_likeliest_class_and_whichever_position_is_filled(intake):
    def box(centre, in_result, **scores):
        hypotheses = [make("Hypothesis", *pair) for pair in scores.items()]
        results = [make("Result", h, uncertain(pose(*in_result))) for h in hypotheses]
        place = make("Box", pose(*centre, 0, (0.5, 0.5, 0.5, 0.5)))
        return make("Detection3D", header("", 0), results, place, "42")

    boxes = [
        box((1, 2), (0, 0), blue=0.2, yellow_cone=0.7),
        box((0, 0), (3, 4), lamp=1),
        box((5, 6), (0, 0)),
        box((0, 0), (0, 0), blue=1),
    ]
    (seen,) = intake.detections(make("Detection3DArray", BASE, boxes))
    assert (seen.ids.tolist(), seen.yaws) == ([1, id_of_name("lamp"), -1], None)
    assert seen.points == rows((1, 2), (3, 4), (5, 6))


def test_drawn_markers_go_by_their_own_headers_and_have_no_ids(tree, intake):
    def marker(x, frame="base_link", stamp_ns=NS, yaw=0.0, **fields):
        top, place = outgoing.header(stamp_ns, frame), outgoing.pose(x, 0.0, yaw)
        return Marker(header=top, pose=place, id=5, **{"type": Marker.CYLINDER} | fields)

    tree.add(tf("base_link", "lidar", (1, 0, 0)), static=True)
    dots = [outgoing.pose(1.0, 0.0).position, outgoing.pose(2.0, 0.0).position]
    markers = [
        Marker(action=Marker.DELETEALL),
        marker(1.0),
        marker(2.0, stamp_ns=NS + 1000),
        marker(3.0, action=Marker.DELETE),
        marker(4.0, type=Marker.TEXT_VIEW_FACING),
        marker(5.0, type=Marker.LINE_LIST, points=dots),
        marker(6.0, "lidar", 2 * NS, math.pi / 2, type=Marker.SPHERE_LIST, points=dots),
    ]
    first, second = intake.detections(MarkerArray(markers=markers))
    assert (first.stamp_ns, first.ids, first.points) == (NS, None, rows((1, 0), (2, 0)))
    assert (second.stamp_ns, second.frame, second.points) == (2 * NS, "lidar", rows((7, 1), (7, 2)))
    assert intake.detections(MarkerArray(markers=markers[:1])) == []


@pytest.mark.parametrize("said", [pose(1, 0, 0, LEFT), pose(0, 0)], ids=["in the message", "TF"])
def test_a_mount_is_applied_once(said, tree, intake):
    tree.add(tf("base_link", "sensor", (1, 0, 0), LEFT), static=True)
    items = [make("Polar", 4.0, 0.0, math.pi / 3, 3), make("Polar", 1.0, math.pi / 2, 0.0, -1)]
    (seen,) = intake.detections(make("RangeBearing", header("sensor"), said, items))
    assert (seen.ids.tolist(), seen.origin, seen.points) == ([3, -1], (1, 0), rows((1, 2), (0, 0)))


def test_ranges_alone(intake):
    items = [make("Beacon", 5.0, 3), make("Beacon", 0.0, 4)]
    (seen,) = intake.detections(make("Beacons", header("uwb"), pose(0, 1, 0, LEFT), items))
    assert (seen.measures, seen.frame, seen.ids.tolist()) == ("range", "uwb", [3])
    assert (seen.origin, seen.points) == ((0, 1), rows((5, 1)))


def test_bearings_turn_with_the_mount_and_need_an_upright_frame(tree, intake, warn):
    tree.add(tf("base_link", "upside_down", (1, 0, 0), (1, 0, 0, 0)), static=True)
    tree.add(tf("base_link", "optical", (1, 0, 0), (-0.5, 0.5, -0.5, 0.5)), static=True)
    items = [make("Sight", 3, math.pi / 2)]
    (seen,) = intake.detections(make("Sights", header("upside_down"), items))
    assert (seen.measures, seen.points) == ("bearing", rows((1, -1)))
    assert intake.detections(make("Sights", header("optical"), items)) == []
    assert "body frame" in warn.text


@pytest.mark.parametrize(
    ("fields", "measures", "point"),
    [
        ({"range": 2, "id": 7}, "range", (2, 0)),
        ({"bearing": math.pi / 2}, "bearing", (0, 1)),
        ({"range": 2, "bearing": math.pi / 2}, "position", (0, 2)),
        ({"x": 3, "y": 4, "range": 9}, "position", (3, 4)),
    ],
)
def test_clouds_of_ranges_and_bearings(fields, measures, point, intake):
    layout = [(name, 4 * i, 7) for i, name in enumerate(fields)]
    data = np.float32(list(fields.values())).tobytes()
    (seen,) = intake.detections(cloud(layout, data, 1, len(data)))
    assert (seen.measures, seen.points) == (measures, rows(point))


def test_a_type_that_cannot_serve_says_what_it_lacks(intake, warn):
    pixel = make("Pixel", 1.0, 2.0)
    assert intake.detections(make("Pixels", BASE, [make("PixelTag", 7, pixel, [pixel])])) == []
    assert warn.text == why_not_detections("any_msgs/msg/Pixels", fields_of)
    assert "no pose, position, range or bearing" in warn.text
    assert "tags.from_tf" in warn.text
    assert intake.detections(cloud([("range", 0, 7)], bytes(4), 1, 4)) == []
    assert "range with bearing or id" in warn.text


def test_of_all_standard_types_only_those_for_detections_are_taken_unasked():
    taken = {name for name in STORE.types if can_hold_detections(name, fields_of)}
    assert {name for name in taken if not name.startswith("any_msgs")} == {
        "geometry_msgs/msg/PoseArray",
        "sensor_msgs/msg/PointCloud2",
        "visualization_msgs/msg/MarkerArray",
    }
    wanted = "Isaac Bundles Aruco Pal Parallel Fiducials LandmarkList Detection3DArray ConeArray"
    wanted += " Detection2DArray ConesWithCovariance RangeBearing Beacons Sights"
    assert {f"any_msgs/msg/{name}" for name in wanted.split()} <= taken
    assert taken.isdisjoint({"any_msgs/msg/Pixels", "any_msgs/msg/Circular"})
