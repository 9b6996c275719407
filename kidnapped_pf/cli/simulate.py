"""Record a simulated drive with --record, or drive against a server of the Udacity protocol."""

from __future__ import annotations

import argparse
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path

from ..core.errors import InputError
from ..core.events import Event
from ..core.landmarks import LandmarkMap
from ..formats.bags.writer import Truth, write_bag
from ..formats.maps.map_file import format_map
from ..udacity.protocol import PORT
from .drives import add_drive_arguments, between, chosen_drive, play_and_report
from .worlds import add_world_arguments, chosen_recording, describe

# The options that a world has no use for, with their defaults.
_LIVE = {"host": "127.0.0.1", "port": PORT, "timeout": 30.0}
_NOT_FOR_WORLDS = _LIVE | dict.fromkeys(("log", "realtime", "picture"))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--host", help="the server's address (default: %(default)s)")
    add("--port", type=between(int, 1, 65535), help="its port (default: %(default)s)")
    add(
        "--timeout",
        type=between(float, 0.1, 1e6),
        metavar="SECONDS",
        help="give up on a server that is absent or silent this long (default: %(default)g)",
    )
    add(
        "--record",
        type=Path,
        metavar="DIR",
        help="write the drive as an MCAP bag with ground truth and map.txt; needs no server",
    )
    add_drive_arguments(parser, picture=None)
    add_world_arguments(parser)
    parser.set_defaults(**_LIVE)


def run(options: argparse.Namespace) -> int:
    for name, default in _NOT_FOR_WORLDS.items():
        if options.world and getattr(options, name) != default:
            raise InputError(f"--{name} does not go with --world, whose drive is only recorded")
    if recording := chosen_recording(options):
        settings = ["--params", recording.profile] if recording.profile else []
        settings += ["-p", "use_odometry_pose:=true"] if options.odometry_reset else []
        replay = _record(options.record, recording.landmarks, recording.records(), settings)
        seconds = recording.truth[-1, 0] - recording.truth[0, 0]
        summary = f"Recorded {seconds:g} s in the {recording.name}. Try: {replay}"
        print(*describe(recording), summary, sep="\n")
        return 0
    landmarks, drive = chosen_drive(options)
    if options.record is None:
        print(
            f"Driving {len(drive.truth)} steps against {options.host}, port {options.port}",
            file=sys.stderr,
        )
        return play_and_report(
            options, landmarks, drive, options.host, options.port, options.timeout
        )
    replay = _record(options.record, landmarks, drive.records(), ["--params", "udacity"])
    print(f"Recorded {len(drive.truth)} steps. Try: {replay}")
    return 0


def _record(
    folder: Path, landmarks: LandmarkMap, records: Iterable[Event | Truth], settings: list[str]
) -> str:
    """Write the bag and its map, and return the command that replays them."""
    write_bag(folder, records)
    map_file = folder / "map.txt"
    map_file.write_text(format_map(landmarks))
    return shlex.join(["kidnapped-pf", "replay", str(folder), "--map", str(map_file), *settings])
