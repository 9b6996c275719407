"""The options of `simulate` that choose a world and its faults."""

from __future__ import annotations

import argparse

from ..core.errors import InputError
from ..formats.tables.udacity_log import STEP
from ..sim.faults import Faults
from ..sim.recording import Recording
from ..sim.scenario import simulate
from ..sim.worlds import WORLDS
from .drives import between

_MOST_STEPS = 360_000  # ten hours; the drive is made in memory

# Flag, field of Faults, unit (None for a switch), range, help.
_FAULTS = (
    ("--slip", "slip", "METRES", (-100, 100), "the wheels report this much more than is driven"),
    ("--spin", "spin", "SECONDS", (0, 1e4), "the vehicle stands while its wheels turn"),
    ("--stuck", "stuck", "SECONDS", (0, 1e4), "the wheels read zero while the vehicle drives"),
    ("--odometry-reset", "odometry_reset", None, None, "the odometry's pose returns to zero"),
    ("--speed-spike", "speed_spike", "M/S", (-1e4, 1e4), "one message reports this speed"),
    ("--start-error", "start_error", "METRES", (0, 1e4), "the initial pose is this far off"),
    ("--no-start", "no_start", None, None, "there is no initial pose"),
    ("--moved", "moved", "METRES", (-100, 100), "one landmark is this far from its mapped place"),
    ("--swapped", "swapped", None, None, "two neighbouring tags are in each other's place"),
    ("--missing", "missing_share", "SHARE", (0, 1), "share of the mapped landmarks that are gone"),
    ("--duplicates", "duplicate_share", "SHARE", (0, 1), "share of sightings that come twice"),
    ("--fault-at", "at", "SECONDS", (0, 1e6), "when faults strike (default: a third of the way)"),
)


def add_world_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "other worlds",
        "These need --record, and take --seed, --steps, --kidnap, --false, --missed.",
    )
    group.add_argument("--world", choices=list(WORLDS), help="drive here, not on the circuit")
    for flag, name, unit, limits, text in _FAULTS:
        if limits:
            group.add_argument(
                flag, dest=name, type=between(float, *limits), metavar=unit, help=text
            )
        else:
            group.add_argument(flag, dest=name, action="store_const", const=True, help=text)


def chosen_recording(options: argparse.Namespace) -> Recording | None:
    """The drive through the chosen world; None without --world."""
    given = {flag: name for flag, name, *_ in _FAULTS if getattr(options, name) is not None}
    if options.world is None:
        if given:
            raise InputError(f"{next(iter(given))} needs --world: {', '.join(WORLDS)}")
        return None
    if options.record is None:
        raise InputError("--world needs --record DIR; only the circuit or a log is driven live")
    if (options.steps or 0) > _MOST_STEPS:
        raise InputError(f"with --world, --steps must be at most {_MOST_STEPS}")
    faults = Faults(
        kidnappings=options.kidnap,
        false_share=options.false,
        missed_share=options.missed,
        **{name: getattr(options, name) for name in given.values()},
    )
    if faults.at is not None and not (faults.sudden or faults.moved or faults.swapped):
        raise InputError("--fault-at needs a fault that strikes at one time, such as --slip")
    seconds = None if options.steps is None else options.steps * STEP
    return simulate(options.world, options.seed, faults, seconds)


def describe(recording: Recording) -> list[str]:
    """What was planted where, a line each."""
    lines = []
    if recording.fault_at is not None:
        into = recording.fault_at - recording.truth[0, 0]
        lines.append(
            f"Faults strike {into:.2f} s into the drive, at stamp {recording.fault_at:.2f}"
        )
    if recording.misplaced:
        lines.append(f"Not at their mapped places: ids {', '.join(map(str, recording.misplaced))}")
    if recording.missing:
        lines.append(f"Gone: {len(recording.missing)} of {len(recording.landmarks)} landmarks")
    return lines
