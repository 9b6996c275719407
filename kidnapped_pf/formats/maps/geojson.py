"""The points of a GeoJSON file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.errors import printable
from ..names import UNKNOWN, id_of_name
from .documents import Item
from .listing import DEGREES, Listing, Mark
from .projection import WEB_MERCATOR

_NAV2_REACH = 1e5  # m; true Web Mercator coordinates this small lie in the open Atlantic


def read(document: Item) -> Listing:
    marks = (mark for feature in document["features"] for mark in _marks(feature))
    listing = Listing.of("GeoJSON", marks, _epsg(document["crs"]))
    if listing.epsg == WEB_MERCATOR and (np.abs(listing.positions) < _NAV2_REACH).all():
        return replace(listing, epsg=None)  # Nav2 names it, and means the map frame
    return listing


def _marks(feature: Item) -> Iterator[Mark]:
    kind, coordinates = feature["geometry"]["type"].text(), feature["geometry"]["coordinates"]
    if kind not in ("Point", "MultiPoint") or coordinates.value == []:
        return
    properties = feature["properties"]
    given = [properties[key] for key in ("id", "ID", "Id") if key in properties] or [feature["id"]]
    name = given[0].text()
    for point in [coordinates] if kind == "Point" else coordinates:
        yield Mark(None if id_of_name(name) == UNKNOWN else name, *point.numbers(2))


def _epsg(crs: Item) -> int:
    name = crs["properties"]["name"].text() or f"EPSG:{crs['properties']['code'].text()}"
    if not crs or re.search(r"(?i)CRS:?84$", name):
        return DEGREES
    if code := re.search(r"(?i)EPSG(?:[:/][0-9.]*)?[:/]([0-9]{1,6})$", name[-99:]):
        return int(code[1])
    raise crs.error(f"'{printable(name)}' is neither CRS84 nor an EPSG code")
