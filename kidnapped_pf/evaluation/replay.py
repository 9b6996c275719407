"""Runs the Localizer over a recording and writes the results."""

from __future__ import annotations

import json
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
from ..formats.maps.map_file import map_of
from ..formats.tables.tum import write_tum
from .metrics import compare
from .output_folder import all_or_none, check_writable
from .pictures.film import Film
from .recorder import STATES, Recorder, Track
from .sources import Source, open_source, split_truth_file
from .topic_choice import TopicChoice


def replay(
    path: Path, settings: Settings, choice: TopicChoice, out: Path, animate: bool, warn: Warn
) -> dict[str, Any]:
    """Write the results into `out`, all or none, and return the summary."""
    warnings: Counter[str] = Counter()

    def count_and_warn(kind: str, text: str) -> None:
        warnings[kind] += 1
        warn(kind, text)

    check_writable(out)
    landmarks = map_of(settings, count_and_warn)
    truth, choice = split_truth_file(choice)
    with open_source(path, choice, settings, count_and_warn) as source:
        settings = source.settings
        recorder = Recorder(
            Localizer(landmarks, settings, warn=count_and_warn), settings.odometry_timeout
        )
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

    with all_or_none(out) as folder:
        write_tum(folder / "trajectory.tum", track.stamps_ns, track.poses)
        (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
        save_report(folder / "report.png", path.resolve().name, landmarks, track, truth, errors)
        if film:
            save_animation(folder / "animation.gif", film, landmarks, track, truth, settings)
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
