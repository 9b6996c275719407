"""Whether "tracking" can be believed: `python -m benchmarks.trust`."""

from __future__ import annotations

import argparse
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from kidnapped_pf import Observation, State
from kidnapped_pf.evaluation.metrics import compare
from kidnapped_pf.evaluation.recorder import STATES
from kidnapped_pf.sim.faults import Faults
from kidnapped_pf.sim.recording import Recording
from kidnapped_pf.sim.scenario import simulate
from kidnapped_pf.sim.worlds import WORLDS

from . import datasets
from .claims import Claims, claims_of
from .planted import plant
from .runs import ours, print_head, print_row

FAULTS = {
    "none": Faults(),
    "slip": Faults(slip=0.5),
    "spin": Faults(spin=8.0),
    "stuck": Faults(stuck=4.0),
    "kidnap": Faults(kidnappings=1),
    "odometry-reset": Faults(odometry_reset=True),
    "speed-spike": Faults(speed_spike=100.0),
    "start-error": Faults(start_error=0.4),
    "no-start": Faults(no_start=True),
    "moved": Faults(moved=1.5),
    "swapped": Faults(swapped=True),
    "missing": Faults(missing_share=0.3),
    "duplicates": Faults(duplicate_share=1.0),
}
# The recordings of each real data set.
REAL: dict[str, Callable[[], list[Recording]]] = {
    "udacity": lambda: [datasets.udacity(0)],
    "woods": lambda: [datasets.lost_in_the_woods()],
    "mrclam": lambda: [datasets.mrclam7(robot) for robot in range(1, 6)],
}
_STRETCH = 60.0  # s of a real recording for each fault
_MOST_WRONG = 0.005
_JUMP = 3.0  # m by which the error grows from one row to the next


@functools.cache
def _real(name: str) -> list[Recording]:
    return REAL[name]()


def _reads_ids(name: str) -> bool:
    events = (_real(name)[0] if name in REAL else simulate(name, seconds=1)).events
    return any(isinstance(event, Observation) and event.ids is not None for event in events)


def _cases(name: str, faults: Sequence[str], repeats: int) -> Iterator[tuple[str, Claims]]:
    """Each fault has seeds of its own, so that a world's figure rests on many drives."""
    for fault in faults:
        if FAULTS[fault].swapped and not _reads_ids(name):
            continue
        first = list(FAULTS).index(fault)
        for seed in range(first, first + repeats * len(FAULTS), len(FAULTS)):
            if name in REAL:
                drive = plant(_real(name)[seed % len(_real(name))], FAULTS[fault], _STRETCH, seed)
            else:
                drive = simulate(name, seed, FAULTS[fault])
            for profile in dict.fromkeys([drive.profile, None]):
                run = replace(drive, profile=profile)
                track, _ = ours(run, use_odometry_pose=FAULTS[fault].odometry_reset)
                yield f"{fault}, {profile or 'defaults'}, seed {seed}", claims_of(track, drive)


def false_claims(options: argparse.Namespace) -> None:
    target = f'"Tracking" but wrong (at most {_MOST_WRONG:.1%})'
    print_head("World", "Drives", target, "Worst drive", '"Tracking" at all')

    def show(name: str, drives: int, claims: Claims, worst: str) -> None:
        tracking = claims.tracking / claims.total
        print_row([name, drives, f"{claims.wrong_share:.2%}", worst, f"{tracking:.0%}"])

    for name in options.worlds:
        if not (cases := dict(_cases(name, options.faults, options.repeats))):
            continue
        title, worst = max(cases.items(), key=lambda case: case[1].wrong_share)
        verdict = f"{worst.wrong_share:.1%} ({title})" if worst.wrong else "0%"
        show(name, len(cases), sum(cases.values(), Claims()), verdict)
        for title, claims in cases.items() if options.each else ():
            show(f"{name}: {title}", 1, claims, "")


def town(options: argparse.Namespace) -> None:
    """Default settings."""
    rmse, jumped, worst = [], [], 0.0
    outcomes = dict.fromkeys(["right place", "no claim", "confidently wrong"], 0)
    for seed in range(options.town_seeds):
        drive = simulate("town", seed)
        errors = [
            compare(ours(drive, recovery=on)[0], drive.truth).distances for on in (True, False)
        ]
        rmse.append([np.sqrt(np.mean(distances**2)) for distances in errors])
        jumped += [seed] if np.diff(errors[0]).max() > _JUMP else []
        worst = max(worst, errors[0].max())
        drive = simulate("town", seed, Faults(no_start=True))
        claims = claims_of(ours(drive)[0], drive)
        outcome = "right place" if claims.tracking else "no claim"
        outcomes["confidently wrong" if claims.wrong else outcome] += 1
    on, off = np.array(rmse).T
    print_head(f"Town, default settings, {options.town_seeds} seeds", "Measured", "Target")
    jumps = f"{len(jumped)}{f' {jumped}' if jumped else ''}; worst error {worst:.2f} m"
    print_row(["Known start: seeds that jump", jumps, "0"])
    ratio = f"{on.mean():.3f} m against {off.mean():.3f} m: {on.mean() / off.mean():.2f} times"
    ratio += f" (worst seed {(on / off).max():.2f})"
    print_row(["Mean RMSE against that with `recovery:=false`", ratio, "at most 1.1 times"])
    counts = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.items())
    print_row(["No start", counts, "none confidently wrong"])


def untuned(options: argparse.Namespace) -> None:
    """Whole recordings from a known start, with no profile."""
    print_head(
        "Default settings", '"Lost" (target: never)', "RMSE", "Worst error", "Relocalizations"
    )
    for recording in (r for name in options.worlds if name in REAL for r in _real(name)):
        track, recorder = ours(replace(recording, profile=None))
        errors = compare(track, recording.truth).summary()
        lost = np.mean(track.states == STATES.index(State.LOST))
        metres = (f"{errors[name]:.3f} m" for name in ("position_rmse", "position_max"))
        leaps = recorder.localizer.health().relocalizations
        print_row([recording.name, f"{lost:.2%} of the poses" if lost else "never", *metres, leaps])


def main() -> None:
    sections = {"claims": false_claims, "town": town, "untuned": untuned}
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, names in (
        ("--sections", sections),
        ("--worlds", WORLDS | REAL),
        ("--faults", FAULTS),
    ):
        parser.add_argument(flag, nargs="+", choices=list(names), default=list(names))
    parser.add_argument("--repeats", type=int, default=1, help="drives for each fault (default: 1)")
    parser.add_argument("--town-seeds", type=int, default=20, help="default: %(default)s")
    parser.add_argument("--each", action="store_true", help="also print a row for each drive")
    options = parser.parse_args()
    if min(options.repeats, options.town_seeds) < 1:
        parser.error("--repeats and --town-seeds must be at least 1")
    applies = {"town": "town" in options.worlds, "untuned": bool(REAL.keys() & set(options.worlds))}
    for name in options.sections:
        if applies.get(name, True):
            sections[name](options)
            print()


if __name__ == "__main__":
    main()
