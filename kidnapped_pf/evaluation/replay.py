"""Runs the Localizer over a recording and writes the results."""

from __future__ import annotations

import json
import os
import tempfile
from array import array
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from .. import __version__
from ..core.errors import InputError, Warn
from ..core.events import Odometry
from ..core.geometry import NS, Array
from ..core.localizer import Localizer
from ..core.settings import Settings, values_of
from ..formats.bags.writer import Truth
from ..formats.maps.map_file import load_map
from ..formats.tables.tum import read_tum, write_tum
from .metrics import compare
from .pictures.film import Film
from .recorder import STATES, Recorder, Track
from .sources import NONE, Source, TopicChoice, open_source


def replay(
    path: Path, settings: Settings, choice: TopicChoice, out: Path, animate: bool, warn: Warn
) -> dict[str, Any]:
    """Write the results into `out`, all or none, and return the summary."""
    warnings: Counter[str] = Counter()

    def count_and_warn(kind: str, text: str) -> None:
        warnings[kind] += 1
        warn(kind, text)

    nearest = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write into {out}: {nearest} is not a writable folder")
    landmarks = load_map(settings.map_file)
    truth = None
    if choice.truth and (Path(choice.truth).is_file() or "." in choice.truth):  # no topic has a dot
        truth, choice = read_tum(Path(choice.truth)), choice._replace(truth=NONE)
    recorder = Recorder(
        Localizer(landmarks, settings, warn=count_and_warn), settings.odometry_timeout
    )
    with open_source(path, choice, settings, count_and_warn) as source:
        film = Film(source.steps) if animate else None
        recorded_truth = _stream(source, recorder, film)
    track = recorder.finish()
    if not len(track.poses):
        raise InputError(f"{path}: no pose was found: {_why_no_pose(recorder)}")
    if truth is None and len(recorded_truth):
        truth = recorded_truth
    errors = None if truth is None else compare(track, truth)
    if errors and not len(errors.rows):
        count_and_warn("truth_clock", "the ground truth covers none of the trajectory's stamps")
        errors = None

    summary = {
        "version": __version__,
        "source": str(path),
        "topics": source.topics,
        "seed": settings.seed,
        "settings": values_of(settings),
        **_figures(recorder, track),
        "warnings": dict(warnings),
        **({"errors": errors.summary()} if errors else {}),
    }
    from .pictures.animation import (
        save_animation,  # Matplotlib is slow to load, so bad input comes first
    )
    from .pictures.report import save_report

    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out, prefix=".partial-") as name:
        folder = Path(name)
        write_tum(folder / "trajectory.tum", track.stamps_ns, track.poses)
        (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
        save_report(folder / "report.png", path.resolve().name, landmarks, track, truth, errors)
        if film:
            save_animation(folder / "animation.gif", film, landmarks, track, truth, settings)
        files = list(folder.iterdir())
        if taken := [out / file.name for file in files if (out / file.name).is_dir()]:
            raise InputError(f"{taken[0]} is a folder")
        for file in files:
            file.replace(out / file.name)
    return summary


def _stream(source: Source, recorder: Recorder, film: Film | None) -> Array:
    """Feed the events, and return the ground truth as rows of seconds, x, y, yaw."""
    truth = array("d")
    with tqdm(total=source.steps, unit="msg", disable=None, leave=False) as bar:
        for record in source.records:
            if isinstance(record, Truth):
                truth.extend((record.stamp_ns / NS, *record.pose))
                continue
            if isinstance(record, Odometry):
                bar.update()
                if film:
                    film.step(recorder.localizer)
            updates = recorder.feed(record)
            if film:
                film.note(updates)
    return np.frombuffer(truth).reshape(-1, 4)


def _why_no_pose(recorder: Recorder) -> str:
    if recorder.localizer.stamp_ns is None:
        return "there is no usable odometry"
    if not recorder.update_seconds:
        return "there is neither an initial pose nor a usable observation"
    return f"there is no initial pose, and at the end: {recorder.localizer.health().reason}"


def _figures(recorder: Recorder, track: Track) -> dict[str, Any]:
    health = recorder.localizer.health()
    times = recorder.update_seconds
    median, p99 = (1e3 * np.percentile(times, [50, 99])).tolist() if times else (None, None)
    assert track.states is not None
    shares = np.bincount(track.states, minlength=len(STATES)) / len(track.states)
    return {
        "counts": {
            **recorder.counts,
            "poses": len(track.poses),
            "relocalizations": health.relocalizations,
        },
        "update_ms": {"median": median, "p99": p99},
        "health": {
            "state": health.state.value,
            "reason": health.reason,
            "shares": dict(zip((state.value for state in STATES), shares.tolist(), strict=True)),
        },
    }
