"""The pose markers of a Lanelet2 map. The XML is streamed, since most of it is lanes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from xml.parsers import expat

import numpy as np

from ...core.errors import printable
from ...core.limits import MAX_NESTING
from ..names import UNKNOWN, id_of_name
from .documents import TOO_DEEP
from .listing import DEGREES, Listing, Mark, Source, facing

_METRES_PER_DEGREE = 111_200  # near enough for the direction in which a marker faces
_KEYS = frozenset(["type", "marker_id", "local_x", "local_y", "ele", "lat", "lon"])


@dataclass(slots=True)
class _Element:
    line: int
    values: dict[str, str]
    nodes: list[str] = field(default_factory=list)


def read(source: Source) -> Listing:
    nodes, ways = _elements(source)
    markers = [way for way in ways if way.values.get("type") == "pose_marker"]
    if not markers:
        raise source.error("no way has the type pose_marker, so it holds no landmarks")
    for way in markers:
        if not way.nodes or not nodes.keys() >= set(way.nodes):
            raise source.error("this marker's nodes are not all in the file", way.line)
    is_local = any("local_x" in nodes[ref].values for way in markers for ref in way.nodes)
    marks = (_mark(source, way, nodes, is_local) for way in markers)
    return Listing.of("Lanelet2", marks, None if is_local else DEGREES)


def _mark(source: Source, way: _Element, nodes: dict[str, _Element], is_local: bool) -> Mark:
    keys = ("local_x", "local_y", "ele") if is_local else ("lon", "lat", "ele")
    corners = np.array(
        [
            [source.number(({"ele": "0"} | node.values).get(key), key, node.line) for key in keys]
            for node in (nodes[ref] for ref in dict.fromkeys(way.nodes))  # a ring repeats its first
        ]
    )
    x, y, _ = corners.mean(axis=0)
    sides = np.diff(corners[:3], axis=0)
    if not is_local:
        sides[:, :2] *= _METRES_PER_DEGREE * np.array([math.cos(math.radians(y)), 1])
    yaw = facing(np.cross(sides[0], sides[1])) if len(sides) == 2 else math.nan
    name = way.values.get("marker_id", "")
    return Mark(None if id_of_name(name) == UNKNOWN else name, x, y, yaw)


def _elements(source: Source) -> tuple[dict[str, _Element], list[_Element]]:
    parser = expat.ParserCreate()
    nodes: dict[str, _Element] = {}
    ways: list[_Element] = []
    opened: list[_Element] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = _Element(parser.CurrentLineNumber, {})
        if not opened and tag != "osm":
            raise source.error(f"XML with the root <{printable(tag)}>; only <osm> is read")
        if len(opened) >= MAX_NESTING:
            raise source.error(TOO_DEEP, element.line)
        if tag == "node":
            element.values = {key: attributes[key] for key in _KEYS & attributes.keys()}
            nodes[attributes.get("id", "")] = element
        elif tag == "way" and attributes.get("action") != "delete":
            ways.append(element)
        elif tag == "nd":
            opened[-1].nodes.append(attributes.get("ref", ""))
        elif tag == "tag" and attributes.get("k") in _KEYS:
            opened[-1].values[attributes["k"]] = attributes.get("v", "")
        opened.append(element)

    def refuse_entity(*_: object) -> None:
        raise source.error("XML entities are not expanded", parser.CurrentLineNumber)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: opened.pop()
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(source.text.lstrip(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise source.error(f"not valid XML: {cause}", error.lineno) from None
    return nodes, ways
