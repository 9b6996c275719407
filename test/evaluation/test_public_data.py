"""The accuracy that the docs promise, on data that others recorded."""

import numpy as np
import pytest

from benchmarks import datasets
from benchmarks.runs import ours
from kidnapped_pf.evaluation.metrics import compare

pytestmark = pytest.mark.usefixtures("public_data")


def figures(recordings):
    each = [compare(ours(recording)[0], recording.truth).summary() for recording in recordings]
    return {name: np.mean([one[name] for one in each]) for name in each[0]}


def test_udacity():
    result = figures(datasets.udacity(seed) for seed in range(5))
    assert max(result["mean_abs_x"], result["mean_abs_y"]) <= 0.045
    assert result["mean_abs_yaw"] <= 0.001
    assert result["inside_95_ellipse"] >= 0.9


def test_lost_in_the_woods():
    result = figures([datasets.lost_in_the_woods()])
    assert result["position_rmse"] <= 0.032
    assert result["inside_95_ellipse"] >= 0.9


def test_mrclam7():
    result = figures(datasets.mrclam7(robot) for robot in range(1, 6))
    assert result["position_rmse"] <= 0.17
    assert result["inside_95_ellipse"] >= 0.9
