"""Localize on a recording, without ROS, and write the trajectory, a summary and a report."""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from ..core.errors import InputError, Warn
from ..core.settings import Settings
from ..evaluation.replay import replay
from ..evaluation.sources import TopicChoice
from ..formats.parameter_file import parse_assignment, read_parameters, settings_from
from ..formats.tables.udacity_log import is_udacity_log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "source",
        type=Path,
        metavar="SOURCE",
        help="a rosbag2 folder, an .mcap or .db3 file, a ROS 1 bag or a Udacity log folder",
    )
    add("--map", metavar="FILE", help="the landmark map, unless the parameters name it")
    add(
        "--params",
        metavar="FILE",
        help="a ROS parameter file, or a profile: udacity, indoor_lidar or indoor_camera",
    )
    add("--node", metavar="NAME", help="whose parameters to take from a file for several nodes")
    add(
        "-p",
        dest="assignments",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="set one parameter; may be repeated",
    )
    add("--out", type=Path, default=Path("results"), metavar="DIR", help="default: %(default)s")
    add("--odom-topic", metavar="TOPIC", help="the odometry")
    add(
        "--observations-topic", metavar="TOPIC", help="the detections: a PoseArray or a PointCloud2"
    )
    add("--initialpose-topic", metavar="TOPIC", help="the initial poses; 'none' ignores them")
    add("--truth", metavar="TOPIC|FILE", help="ground truth: a topic or a TUM file")
    add("--animation", action="store_true", help="also write animation.gif")


def run(options: argparse.Namespace) -> int:
    warnings: Counter[str] = Counter()

    def warn(kind: str, text: str) -> None:
        warnings[kind] += 1
        if warnings[kind] == 1 or kind == "time_reset":
            tqdm.write(f"warning: {text}", sys.stderr)

    topics = TopicChoice(
        options.odom_topic, options.observations_topic, options.initialpose_topic, options.truth
    )
    summary = replay(
        options.source, _settings(options, warn), topics, options.out, options.animation, warn
    )
    counts, timing = summary["counts"], summary["update_ms"]
    print(
        f"{counts['poses']} poses from {counts['observations']} observation messages; "
        f"{counts['matched_detections']} of {counts['detections']} detections matched"
    )
    if timing["median"] is not None:
        print(
            f"Update: {timing['median']:.2f} ms (median), {timing['p99']:.2f} ms (99th percentile)"
        )
    if errors := summary.get("errors"):
        print(
            f"Position RMSE {errors['position_rmse']:.3f} m; "
            f"mean error x {errors['mean_abs_x']:.3f} m, "
            f"y {errors['mean_abs_y']:.3f} m, yaw {errors['mean_abs_yaw']:.4f} rad; "
            f"truth inside the 95% ellipse {errors['inside_95_ellipse']:.0%} of the time"
        )
    print(f"At the end, {summary['health']['state']}: {summary['health']['reason']}")
    print(f"Results: {options.out}")
    return 0


def _settings(options: argparse.Namespace, warn: Warn) -> Settings:
    is_udacity = is_udacity_log(options.source)
    params = options.params or ("udacity" if is_udacity else None)
    values = read_parameters(params, options.node) if params else {}
    settings = settings_from(values | dict(map(parse_assignment, options.assignments)), warn)
    own_map = str(options.source / "map_data.txt") if is_udacity else ""
    if not (map_file := options.map or settings.map_file or own_map):
        raise InputError("name the landmark map with --map FILE")
    return replace(settings, map_file=map_file)
