"""Limelight's .fmap: a 4 x 4 transform for each tag, which faces along +x."""

from __future__ import annotations

import numpy as np

from .documents import Item
from .listing import Listing, Mark, facing


def read(document: Item) -> Listing:
    tags = list(document["fiducials"])
    matrices = np.array([tag["transform"].numbers(16) for tag in tags]).reshape(-1, 4, 4)
    # WPIcal writes column by column. A tag at the origin cannot tell, so the whole file decides.
    if matrices[:, 3, :3].any() and not matrices[:, :3, 3].any():
        matrices = matrices.transpose(0, 2, 1)
    marks = []
    for tag, matrix in zip(tags, matrices, strict=True):
        if np.abs(matrix[3, :3]).max() > 1e-6:
            raise tag["transform"].error("is no rigid transform: its last row is not 0 0 0 1")
        marks.append(Mark(tag["id"].tag_id(), matrix[0, 3], matrix[1, 3], facing(matrix[:3, 0])))
    return Listing.of("Limelight", marks)
