"""A long table is read in blocks. That must change neither a value nor a complaint."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kidnapped_pf import InputError
from kidnapped_pf.formats.maps.plain import COLUMNS
from kidnapped_pf.formats.tables import lines, table

ROWS = 1100
FORMS = {
    "plain": ("", "{i}.5 -{i} {i}"),
    "aligned": ("# y x id", "  {i}.5 \t -{i}  {i} "),
    "tabs, no ids": ("A title", "{i}\t1e-{i}"),
    "millimetres": ("id, x [mm], y [mm], note", "{i}, {i}.5, 7, gate"),
    "names, no yaws": ("class;x;y;yaw", "pole {i};{i}.5;7;"),
    "quoted": ('"x","y","point","yaw","note"', '{i}.5,7,"{i}",0.{i},"left, high"'),
}
IRREGULAR = {
    "decimal commas": ("x;y;id", "{i},5;7;{i}"),
    "a name that may yet be an id": ("x,y,name", "{i},7,gate"),
    "a column of units": ("x,y,unit", "{i},7,m"),
    "a spacer column": ("", "{i},,7,{i}"),
    "a remark with no header": ("", "{i} 7 {i} gate"),
}
ODD_CELLS = ["", " ", "nan", "1e999", "1_0", "1,5", "2.5", "7", "ft", "#N/A", "% 1", "1 # old", '"']
ODD_LINES = ["", ",,", ";;;", "# moved", "// 1,2,3", "---", "1 2", "1,2,3,4,5,6", " " * 10_001]


def rows_of(form):
    header, row = (FORMS | IRREGULAR)[form]
    return [header, *(row.format(i=i) for i in range(ROWS))]


def outcome(rows, **replaced):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lines, "_BLOCK", 500)
        for name, function in replaced.items():
            patch.setattr(table, name, function)
        try:
            return vars(table.parse_text("\n".join(rows), "file", COLUMNS, 2 * ROWS))
        except InputError as error:
            return str(error)


def row_by_row(rows):
    return outcome(rows, read_in_bulk=lambda text, head: None)


@pytest.mark.parametrize("form", FORMS)
def test_a_regular_table_is_not_read_row_by_row_even_with_comments(form):
    rows = rows_of(form)
    rows[1050:1050] = ["", "# the north field"]
    found = outcome(rows, read_body=None)
    assert found["lines"][[0, -1]].tolist() == [2, ROWS + 3]
    np.testing.assert_equal(found, row_by_row(rows))


@settings(max_examples=settings().max_examples // 2)
@given(st.sampled_from([*FORMS, *IRREGULAR]), st.data())
def test_whatever_is_odd_far_down_has_the_same_outcome(form, data):
    rows = rows_of(form)
    delimiter = next(d for d in ";,\t " if d in rows[1])
    for at in data.draw(st.lists(st.integers(995, ROWS), min_size=1, max_size=2)):
        cells = rows[at].split(delimiter)
        cells[data.draw(st.integers(0, len(cells) - 1))] = data.draw(st.sampled_from(ODD_CELLS))
        rows[at] = data.draw(
            st.just(delimiter.join(cells)) | st.sampled_from([rows[0], *ODD_LINES])
        )
    np.testing.assert_equal(outcome(rows), row_by_row(rows))
