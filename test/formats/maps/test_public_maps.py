"""Map files that others wrote."""

import numpy as np
import pytest

from benchmarks.maps import ANSWERS, check
from kidnapped_pf import load_map


@pytest.fixture
def folder(public_data):
    return public_data / "maps"


@pytest.mark.parametrize("file", ANSWERS)
def test_each_gives_its_known_answer(file, folder):
    assert check(folder, file)[1] == []


def test_one_field_in_three_formats(folder):
    reference = load_map(folder / "wpilib_2025.json")
    for file, shift in (("wpilib_2025.csv", (0, 0)), ("limelight_2025.fmap", (8.774, 4.026))):
        other = load_map(folder / file)
        assert other.ids.tolist() == reference.ids.tolist()
        assert other.positions + shift == pytest.approx(reference.positions, abs=1e-3)
        assert np.exp(1j * other.yaws) == pytest.approx(np.exp(1j * reference.yaws), abs=1e-6)


def test_the_other_bundles_by_name(folder):
    for number in (1, 4):
        assert (
            len(load_map(f"{folder}/apriltag_three_bundles.yaml#tag_bundles_forward_{number}"))
            == 10
        )
