"""The landmarks of a g2o graph, without its poses and edges."""

from __future__ import annotations

import re
from collections.abc import Iterator

from .listing import Listing, Mark, Source

_LANDMARKS = ("VERTEX_XY", "VERTEX_TRACKXYZ", "VERTEX_POINT_XY", "VERTEX_POINTXYZ", "VERTEX_XYZ")


def is_graph(source: Source) -> bool:
    return any(re.match(r"(VERTEX|EDGE)_[A-Z]", words[0]) for _, words in source.rows(100))


def read(source: Source) -> Listing:
    return Listing.of("g2o", _marks(source))


def _marks(source: Source) -> Iterator[Mark]:
    for line, words in source.rows():
        if words[0] in _LANDMARKS:
            if len(words) < 4:
                raise source.error(f"short row: {words[0]} needs id x y", line)
            x, y = source.number(words[2], "x", line), source.number(words[3], "y", line)
            yield Mark(source.tag_id(words[1], line=line), x, y)
