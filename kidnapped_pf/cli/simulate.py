"""Drive the built-in simulator against a server of the Udacity protocol, or record its drive."""

from __future__ import annotations

import argparse
import shlex
import sys
from pathlib import Path

from ..formats.bags.writer import write_bag
from ..formats.maps.map_file import format_map
from ..udacity.protocol import PORT
from .drives import add_drive_arguments, between, chosen_drive, play_and_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--host", default="127.0.0.1", help="the server's address (default: %(default)s)")
    add("--port", type=between(int, 1, 65535), default=PORT, help="its port (default: %(default)s)")
    add(
        "--timeout",
        type=between(float, 0.1, 1e6),
        default=30.0,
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


def run(options: argparse.Namespace) -> int:
    landmarks, drive = chosen_drive(options)
    if options.record is None:
        print(
            f"Driving {len(drive.truth)} steps against {options.host}, port {options.port}",
            file=sys.stderr,
        )
        return play_and_report(
            options, landmarks, drive, options.host, options.port, options.timeout
        )
    write_bag(options.record, drive.records())
    map_file = options.record / "map.txt"
    map_file.write_text(format_map(landmarks))
    replay = ["replay", str(options.record), "--map", str(map_file), "--params", "udacity"]
    print(f"Recorded {len(drive.truth)} steps. Try: kidnapped-pf {shlex.join(replay)}")
    return 0
