import numpy as np
import pytest

from kidnapped_pf.udacity.grader import Grader


@pytest.mark.parametrize(
    ("jumps", "wrong", "failure"),
    [
        ([150], range(150, 152), None),
        ([150], range(150, 250), None),
        ([150], range(150, 251), "at step 250 the vehicle has not been found"),
        ([150, 160], range(150, 162), "at step 159 the vehicle has not been found"),
        ([290], range(290, 300), "at step 299 the vehicle has not been found"),
        ([150], [150, 160, 161], "at step 160 the mean x error"),  # lost again, by itself
        ([], range(150, 152), "at step 150 the mean x error"),
    ],
)
def test_a_kidnapping_is_judged_by_its_recovery(jumps, wrong, failure):
    grader = Grader()
    for step in range(300):
        if step in jumps:
            grader.kidnap()
        grader.add(np.array([200.0 * (step in wrong), 0, 0]), np.zeros(3), 0.001)
    grader.demand_recovery()
    assert grader.failure.startswith(failure) if failure else grader.failure is None
