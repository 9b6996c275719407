"""Real map files against their known answers: `python -m benchmarks.maps`."""

from __future__ import annotations

import math
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kidnapped_pf import LandmarkMap, load_map
from kidnapped_pf.core.geometry import wrap
from kidnapped_pf.core.limits import MAX_LANDMARKS
from kidnapped_pf.formats.maps.map_file import MapFile, format_map, read_map
from kidnapped_pf.formats.names import id_of_name

from .datasets import data_folder
from .runs import print_head, print_row


class Answer(NamedTuple):
    """How many landmarks a file has, and one of them."""

    landmarks: int
    name: str
    x: float
    y: float
    degrees: float | None = None
    origin: str = ""


ANSWERS = {
    "fiducial_slam_porter.txt": Answer(91, "301", 46.6036, 18.8999),
    "fiducial_slam_desk.txt": Answer(4, "1", 0.1905, -0.0584),
    "clover_office.txt": Answer(8, "106", 0.77, 0),
    "clover_grid.txt": Answer(99, "1", 1, 9),
    "clover_ceiling.txt": Answer(31, "15", 1.335, 0),
    "wpilib_2025.json": Answer(22, "1", 16.6972, 0.6553, 126),
    "wpilib_2025.csv": Answer(22, "1", 16.6972, 0.6553, 126),
    "wpilib_2024.csv": Answer(16, "1", 15.0795, 0.2459, 120),
    "wpilib_2023_new_keys.json": Answer(8, "1", 15.5136, 1.0716, 180),
    "limelight_2025.fmap": Answer(22, "1", 7.9232, -3.3707, 126),
    "limelight_bunnybots.fmap": Answer(14, "1", 7.8613, -3.7465, 135),
    "apriltag_board.yaml": Answer(4, "1", 0.052, 0),
    "apriltag_three_bundles.yaml": Answer(24, "24", 0.9812, -3.0122),
    "tagslam_floor.yaml": Answer(57, "3", 1.742, 3.033, 180),
    "tagslam_lab.yaml": Answer(4, "0", 0.5861, 0.0805, -134.6),
    "lanelet2_board.osm": Answer(1, "board_001", 0, 0, 180),
    "eufs_small_track.csv": Answer(77, "blue", 10.07, 1.47),
    "eufs_skidpad.csv": Answer(84, "blue", -1.637, 0),
    "fsds_droneport.csv": Answer(132, "blue", 0.1666, 1.8197),
    "fssim_fsi.yaml": Answer(159, "left", -50.194, -8.582),
    "pacsim_skidpad.yaml": Answer(73, "small-orange", -15, 1.65),
    "geojson_nav2.geojson": Answer(20, "1", -0.6, -1.6),
    "geojson_orchard.geojson": Answer(69, "1", 0, 0, origin="48.114248,-123.264006"),
    "g2o_range_only.g2o": Answer(61, "1", 14.0658, -8.3705),
}


def check(folder: Path, file: str) -> tuple[MapFile, list[str]]:
    """The map, and the ways in which it differs from the answer."""
    answer = ANSWERS[file]
    understood = read_map(folder / file, answer.origin, lambda kind, text: None)
    landmarks = understood.landmarks
    misses = np.hypot(*(landmarks.positions - (answer.x, answer.y)).T)
    misses[landmarks.ids != id_of_name(answer.name)] = math.inf
    yaw = landmarks.yaws[misses.argmin()]
    is_right = {
        "count": len(landmarks) == answer.landmarks,
        "place": misses.min() < (0.07 if answer.origin else 1e-4),  # the answers' rounding
        "facing": math.isnan(yaw)
        if answer.degrees is None
        else abs(wrap(yaw - math.radians(answer.degrees))) < 1e-3,
    }
    return understood, [what for what, right in is_right.items() if not right]


def _seconds_for_the_largest_table() -> float:
    positions = np.random.default_rng(0).uniform(0, 1e4, (MAX_LANDMARKS, 2)).round(3)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "map.txt")
        file.write_text(format_map(LandmarkMap(positions)))
        start = time.process_time()
        load_map(file)
        return time.process_time() - start


def main() -> int:
    print_head("File", "Read as", "Landmarks", "Against the known answer")
    right = 0
    for file in ANSWERS:
        understood, wrong = check(data_folder() / "maps", file)
        verdict = f"wrong {', '.join(wrong)}" if wrong else "right"
        print_row([file, understood.format, str(len(understood.landmarks)), verdict])
        right += not wrong
    print(f"\n{right} of {len(ANSWERS)} files are read rightly.")
    print(f"A table of {MAX_LANDMARKS:,} rows: {_seconds_for_the_largest_table():.1f} s of CPU.")
    return int(right < len(ANSWERS))


if __name__ == "__main__":
    sys.exit(main())
