"""Map files: rows of x y id."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from ...core.errors import InputError, Warn, log_warning
from ...core.landmarks import LandmarkMap
from ...core.limits import MAX_COORDINATE, MAX_ID, MAX_LANDMARKS
from ...core.settings import Settings
from ..tables.header import Column
from ..tables.table import LATITUDE, read_table

COLUMNS = (
    Column("x", ("easting", "east", "e"), is_length=True),
    Column("y", ("northing", "north", "n"), is_length=True),
    Column(
        "id",
        ("landmark id", "tag id", "identifier", "barcode", "tag", "class"),
        optional=True,
        guesses=(
            *("#", "no", "nr", "num", "number", "name", "label", "landmark", "marker"),
            *("point", "pt", "point no", "point number", "point name"),
        ),
    ),
)


def map_of(settings: Settings, warn: Warn = log_warning) -> LandmarkMap:
    """The map that the parameters `map_file` and `map_origin` describe."""
    if not settings.map_file:
        raise InputError("the parameter map_file is not set")
    return load_map(settings.map_file, origin=settings.map_origin, warn=warn)


def load_map(
    path: str | os.PathLike[str], *, origin: str = "", warn: Warn = log_warning
) -> LandmarkMap:
    """Read a map file, or raise InputError with the file, the line and the cause."""
    file = Path(os.path.expanduser(path))
    table = read_table(file, COLUMNS, MAX_LANDMARKS)
    if not table.lines:
        raise InputError(f"{file}: the file is empty: it holds no landmarks")
    positions = np.column_stack([table.columns["x"], table.columns["y"]])
    ids = table.columns.get("id")

    def refuse(row: int | np.intp, cause: str) -> InputError:
        return InputError(f"{file}, line {table.lines[row]}: {cause}")

    if (far := (np.abs(positions) > MAX_COORDINATE).any(axis=1)).any():
        raise refuse(far.argmax(), f"a coordinate is beyond the limit of {MAX_COORDINATE:g} m")
    if ids is not None and (odd := ids != ids.round().clip(0, MAX_ID)).any():
        raise refuse(
            odd.argmax(),
            f"the id {ids[odd.argmax()]:.12g} is not a whole number from 0 to {MAX_ID}; "
            "if the columns are not x y id, add a header that names them",
        )
    # A whole survey within 10 cm, yet away from the origin, was taken in degrees.
    if 0 < np.ptp(positions, axis=0).max() < 0.1 and 1 < np.abs(positions).max() <= 180:
        raise refuse(0, f"these values look like degrees: {LATITUDE}")
    return LandmarkMap(positions, ids)


def format_map(landmarks: LandmarkMap) -> str:
    rows = zip(landmarks.positions.tolist(), landmarks.ids.tolist(), strict=True)
    return "".join(f"{x!r}\t{y!r}\t{landmark_id}\n" for (x, y), landmark_id in rows)
