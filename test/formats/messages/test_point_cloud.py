import numpy as np
import pytest
from bag_messages import cloud
from hypothesis import given
from hypothesis import strategies as st

from kidnapped_pf import InputError
from kidnapped_pf.formats.messages.point_cloud import read_points

KINDS = dict(enumerate(["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"], 1))
XY = [("x", 0, 7), ("y", 4, 7)]


@given(
    st.permutations(["x", "y", "z", "id", "intensity"]),
    st.lists(st.tuples(st.sampled_from(list(KINDS)), st.integers(0, 5)), min_size=5, max_size=5),
    st.booleans(),
    st.integers(0, 9),
)
def test_any_field_order_padding_type_and_byte_order(names, layouts, big_endian, row_padding):
    values = {"x": [1, 2, 3, 4], "y": [5, 6, 7, 8], "z": [9, 9, 9, 9], "id": [0, 7, 100, 3]}
    fields, step = [], 0
    for name, (kind, padding) in zip(names, layouts, strict=True):
        fields.append((name, step, kind))
        step += int(KINDS[kind][1]) + padding
    rows = np.full((4, step), 255, np.uint8)
    for name, offset, kind in fields:
        column = np.array(values.get(name, [1] * 4), "<>"[big_endian] + KINDS[kind])
        rows[:, offset : offset + column.itemsize] = column.view(np.uint8).reshape(4, -1)
    data = np.pad(rows.reshape(2, -1), [(0, 0), (0, row_padding)]).tobytes()
    points, ids = read_points(cloud(fields, data, 2, step, 2, len(data) // 2, big_endian))
    assert points.T.tolist() == [values[axis] for axis in "xyz"]
    assert ids.tolist() == values["id"]


def test_z_and_id_are_optional():
    points, ids = read_points(cloud(XY, np.float32([1, 2]).tobytes(), 1, 8))
    assert (points.tolist(), ids) == ([[1, 2, 0]], None)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (cloud(XY[:1], bytes(8), 1, 8), "needs the fields x and y"),
        (cloud(XY, bytes(8), 2, 8), "too few"),
        (cloud(XY, bytes(8), 1, 6), "beyond point_step"),
        (cloud(XY, bytes(8008), 1001, 8), "full lidar scan"),
    ],
)
def test_refused(message, cause):
    with pytest.raises(InputError, match=cause):
        read_points(message)


sizes = st.integers(0, 12) | st.integers(0, 2**32 - 1)
fields = st.tuples(st.integers(0, 8) | sizes, st.integers(0, 11))


@given(
    st.lists(fields, max_size=4), st.binary(max_size=200), sizes, sizes, sizes, sizes, st.booleans()
)
def test_any_cloud_gives_points_or_our_error(layouts, data, width, step, height, row_step, big):
    named = [(name, *layout) for name, layout in zip(["x", "y", "id", "z"], layouts, strict=False)]
    try:
        points, ids = read_points(cloud(named, data, width, step, height, row_step, big))
    except InputError:
        return
    assert points.shape == (width * height, 3)
    assert ids is None or ids.shape == (width * height,)
