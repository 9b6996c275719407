"""The three public data sets as events, and as bags: `python -m benchmarks.datasets OUT`."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

import numpy as np
import scipy.io

from kidnapped_pf import InitialPose, LandmarkMap, Observation, Odometry, Pose, load_map
from kidnapped_pf.core.events import Event
from kidnapped_pf.core.geometry import NS, as_rows
from kidnapped_pf.formats.bags.writer import Truth, write_bag
from kidnapped_pf.formats.maps.map_file import format_map
from kidnapped_pf.formats.tables.udacity_log import read_udacity_log
from kidnapped_pf.sim.drive import Drive, Trouble, make_drive
from kidnapped_pf.sim.recording import Recording

KNOWN_START = np.diag([0.05, 0.05, 0.02]) ** 2


def data_folder() -> Path:
    folder = os.environ.get("KIDNAPPED_PF_DATA")
    if not folder or not Path(folder).is_dir():
        sys.exit("set KIDNAPPED_PF_DATA to the folder of the public data; see docs/benchmarks.md")
    return Path(folder)


def from_drive(name: str, landmarks: LandmarkMap, drive: Drive, gps: bool = True) -> Recording:
    records = list(drive.records(gps))
    truth = np.array([(r.stamp_ns / NS, *r.pose) for r in records if isinstance(r, Truth)])
    events = [record for record in records if not isinstance(record, Truth)]
    return Recording(name, "udacity", landmarks, events, truth)


def udacity(seed: int, trouble: Trouble | None = None) -> Recording:
    folder = data_folder() / "udacity"
    drive = make_drive(read_udacity_log(folder), seed, trouble)
    return from_drive("udacity", load_map(folder / "map_data.txt"), drive)


def lost_in_the_woods() -> Recording:
    """Ids are withheld."""
    data = scipy.io.loadmat(data_folder() / "lost_in_the_woods" / "dataset2.mat", squeeze_me=True)
    seconds = data["t"] + 10.0  # a stamp of zero would mean "unstamped"
    truth = np.column_stack([seconds, data["x_true"], data["y_true"], data["th_true"]])
    ahead = float(data["d"])
    events: list[Event] = [InitialPose(round(seconds[0] * NS), Pose(*truth[0, 1:]), KNOWN_START)]
    for row, stamp_ns in enumerate(np.rint(seconds * NS).astype(int).tolist()):
        seen = data["r"][row] > 0
        points = ahead + data["r"][row, seen] * np.exp(1j * data["b"][row, seen])
        events.append(Odometry(stamp_ns, float(data["v"][row]), float(data["om"][row])))
        events.append(Observation(stamp_ns, as_rows(points), origin=(ahead, 0.0)))
    valid = truth[data["true_valid"] > 0]
    return Recording("lost_in_the_woods", "indoor_lidar", LandmarkMap(data["l"]), events, valid)


def mrclam7(robot: int, barcodes: bool = True) -> Recording:
    """Sightings of the other robots stay in, as detections that are on no map."""
    folder = data_folder() / "mrclam7"
    barcode_of = dict(np.loadtxt(folder / "Barcodes.dat", dtype=int).tolist())
    survey = np.loadtxt(folder / "Landmark_Groundtruth.dat")
    landmarks = LandmarkMap(survey[:, 1:3], [barcode_of[int(subject)] for subject in survey[:, 0]])
    commands, sightings, truth = (
        np.loadtxt(folder / f"Robot{robot}_{name}.dat")
        for name in ("Odometry", "Measurement", "Groundtruth")
    )
    start = truth[truth[:, 0].searchsorted(commands[0, 0])]
    events: list[Event] = [InitialPose(_ns(commands[0, 0]), Pose(*start[1:]), KNOWN_START)]
    # A command holds until the next row, while a twist holds up to its own stamp.
    held = np.vstack([[0.0, 0.0], commands[:-1, 1:]]).tolist()
    events += [Odometry(_ns(t), *twist) for t, twist in zip(commands[:, 0], held, strict=True)]
    sightings = sightings[np.argsort(sightings[:, 0], kind="stable")]
    for rows in np.split(sightings, np.flatnonzero(np.diff(sightings[:, 0])) + 1):
        points = as_rows(rows[:, 2] * np.exp(1j * rows[:, 3]))
        events.append(Observation(_ns(rows[0, 0]), points, rows[:, 1] if barcodes else None))
    events.sort(key=lambda event: event.stamp_ns)
    name = f"mrclam7_robot{robot}" + ("" if barcodes else "_no_ids")
    return Recording(name, "indoor_camera", landmarks, events, truth)


def _ns(seconds: float) -> int:
    return round(seconds * 1000) * 1_000_000


def save(recording: Recording, folder: Path) -> tuple[Path, Path]:
    """Write the bag and its map, and return their paths."""
    bag, map_file = folder / recording.name, folder / f"{recording.name}_map.txt"
    write_bag(bag, recording.records())
    map_file.write_text(format_map(recording.landmarks))
    return bag, map_file


def main() -> None:
    parser = argparse.ArgumentParser(description="Convert the public data sets to bags.")
    parser.add_argument("out", type=Path, help="folder for the bags and their maps")
    out = parser.parse_args().out
    if out.exists() and any(out.iterdir()):
        parser.error(f"{out} is not empty")
    for recording in (udacity(0), lost_in_the_woods(), *map(mrclam7, range(1, 6))):
        bag, map_file = save(recording, out)
        print(f"kidnapped-pf replay {bag} --map {map_file} --params {recording.profile}")


if __name__ == "__main__":
    main()
