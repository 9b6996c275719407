import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kidnapped_pf import InputError, Pose
from kidnapped_pf.udacity import protocol
from kidnapped_pf.udacity.grader import Grader
from kidnapped_pf.udacity.protocol import Answer, Telemetry
from kidnapped_pf.udacity.runs import Runs

DATA = {
    "sense_x": "6.2785",
    "sense_y": "1.9598",
    "sense_theta": "0.0000",
    "previous_velocity": "3.9611",
    "previous_yawrate": "-3.0937",
    "sense_observations_x": "2.4853 11.1410 ",
    "sense_observations_y": "5.6048 -6.5591 ",
}


def frame(**changes):
    return "42" + json.dumps(["telemetry", DATA | changes], separators=(",", ":"))


def test_telemetry_both_ways():
    telemetry = protocol.parse_telemetry(frame())
    assert (*telemetry.gps, telemetry.speed, telemetry.yaw_rate) == (
        6.2785,
        1.9598,
        0,
        3.9611,
        -3.0937,
    )
    assert telemetry.detections.tolist() == [[2.4853, 5.6048], [11.141, -6.5591]]
    assert protocol.format_telemetry(telemetry) == frame()


@pytest.mark.parametrize("text", ["1,234.5000", "1234,5000", "1.234,5000", "1\u00a0234,5000"])
def test_numbers_in_the_users_locale(text):
    telemetry = protocol.parse_telemetry(
        frame(sense_x=text, sense_observations_x=f"{text} 1,0000 ")
    )
    assert (telemetry.gps.x, *telemetry.detections[:, 0]) == (1234.5, 1234.5, 1)


def test_no_detections():
    empty = frame(sense_observations_x="", sense_observations_y="")
    assert protocol.parse_telemetry(empty).detections.shape == (0, 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('42["telemetry",{"cte":"0.7"}]', "another scene"),
        (frame(sense_x="NaN"), "sense_x"),
        (frame(sense_observations_x="1 "), "differ in length"),
        (frame(sense_observations_x="1 " * 1001), "limit is 1000"),
        ("42" + "[" * 33 + "]" * 33, "limit of 32"),
        ("hello\x1b", r"hello\\x1b"),
    ],
    ids=lambda value: value[:20],
)
def test_refused_telemetry(text, cause):
    with pytest.raises(InputError, match=cause):
        protocol.parse_telemetry(text)


def test_an_answer_holds_only_what_the_simulator_can_take():
    points = np.arange(8.0).reshape(4, 2)
    text = protocol.format_answer(Answer(Pose(1, 2, -1), np.array([0, 1, 42, 43]), points))
    assert json.loads(text[2:]) == [
        "best_particle",
        {
            "best_particle_x": 1,
            "best_particle_y": 2,
            "best_particle_theta": math.tau - 1,
            "best_particle_associations": "1 42",
            "best_particle_sense_x": "2.0000 4.0000",
            "best_particle_sense_y": "3.0000 5.0000",
        },
    ]
    assert protocol.parse_answer(text).ids.tolist() == [1, 42]
    for old, new in (('"1 42"', '"1 42 "'), ('"1 42"', '"1 43"'), ('_x":1', '_x":"1"')):
        with pytest.raises(InputError):
            protocol.parse_answer(text.replace(old, new))


def test_a_tiny_negative_yaw_stays_below_two_pi():
    answer = Answer(Pose(0, 0, -1e-20), np.empty(0, int), np.empty((0, 2)))
    assert protocol.parse_answer(protocol.format_answer(answer)).pose.yaw == 0


values = st.recursive(
    st.none() | st.floats() | st.integers() | st.text() | st.text("0123456789 ,.-e"), st.lists
)
frames = st.one_of(
    st.binary(),
    st.text().map("42".__add__),
    values.map(lambda value: "42" + json.dumps(value)),
    st.dictionaries(st.sampled_from(list(DATA)), values, max_size=2).map(lambda d: frame(**d)),
)


@given(frames)
def test_any_frame_gives_finite_telemetry_or_our_error(text):
    try:
        telemetry = protocol.parse_telemetry(text)
    except InputError:
        return
    assert telemetry is None or np.isfinite([*telemetry.gps, *telemetry.detections.flat]).all()


def test_runs_start_on_a_jump_in_gps_but_not_where_the_heading_wraps():
    runs, nothing = Runs(), np.empty((0, 2))
    readings = [
        ((0, 0, 0.01), 99, 99),
        ((1, 0, 6.28), 10, 62.7),
        ((2, 0, 0), 10, -62.8),
        ((90, 0, 0), 10, 0),
    ]
    steps = [runs.step(Telemetry(Pose(*gps), v, w, nothing)) for gps, v, w in readings]
    assert [step.fix is not None for step in steps] == [True, False, False, True]
    assert [step.odometry[-1].speed for step in steps] == [0, 10, 10, 0]
    assert steps[1].odometry[0].yaw_rate == pytest.approx(62.7 - 20 * math.pi)
    assert (np.diff([step.observation.stamp_ns for step in steps]) > 0).all()


@pytest.mark.parametrize(
    ("error", "latency", "failure"),
    [
        ((0.99, -0.99, 0.049), 0.039, None),
        ((1.1, 0, 0), 0, "at step 101 the mean x"),
        ((0, 0, math.tau), 0, "at step 101 the mean yaw"),
        ((0, 0, 0), 0.041, "at step 1667 the simulator's clock"),
    ],
)
def test_grading(error, latency, failure):
    grader = Grader()
    grader.add(np.full(3, 1e6), np.zeros(3), 1e3)  # step 0 does not count
    for _ in range(2443):
        grader.add(np.array(error), np.zeros(3), latency)
    assert grader.mean_errors == pytest.approx(np.abs(error) * 2443 / 2444)
    assert grader.failure is None if failure is None else grader.failure.startswith(failure)
