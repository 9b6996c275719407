"""Whatever comes, in whatever order, the output stays well formed."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scenes import START, Vehicle, localizer_on, scattered

from kidnapped_pf import InitialPose, LandmarkMap, Observation, Odometry, Pose
from kidnapped_pf.core.geometry import NS

MAPS = [
    scattered(count=30, side=60),
    LandmarkMap([(0, 0)]),
    LandmarkMap([(1, 1)] * 3, [0, 0, 1]),
    LandmarkMap([(x, 0) for x in range(-10, 10)]),
]
numbers = st.floats(-30, 30) | st.floats(-1e8, 1e8) | st.floats() | st.sampled_from([0.0, 1.0])
poses = st.builds(Pose, numbers, numbers, numbers)
steps_ns = st.sampled_from([0, 1, NS // 10, NS // 10, NS, -NS // 20, -20 * NS, 40 * NS, 10**6 * NS])
detections = st.lists(st.tuples(numbers, numbers, st.integers(-1, 3)), max_size=5)
covariances = st.lists(numbers, min_size=9, max_size=9).map(lambda v: np.reshape(v, (3, 3))) | (
    st.tuples(numbers, numbers, numbers).map(np.diag)
)
actions = st.one_of(
    st.tuples(st.just("odometry"), st.tuples(numbers, numbers, numbers, st.none() | poses)),
    st.tuples(
        st.just("observation"), st.tuples(detections, st.booleans(), st.tuples(numbers, numbers))
    ),
    st.tuples(st.just("fix"), st.tuples(poses, covariances)),
    st.tuples(st.just("drive"), st.booleans()),
)
settings = st.fixed_dictionaries(
    {"max_particles": st.sampled_from([1, 2, 200]), "min_particles": st.just(1)},
    optional={
        "use_odometry_pose": st.booleans(),
        "set_initial_pose": st.booleans(),
        "radial_std": st.sampled_from([1e-4, 100]),
        "along_noise": st.sampled_from([0, 10]),
        "position_drift": st.sampled_from([0, 10]),
        "correlation_time": st.sampled_from([0, 1]),
        "sensor_range": st.sampled_from([0.01, 1e4]),
    },
)


def events_of(vehicle, kind, values):
    if kind == "odometry":
        return [Odometry(vehicle.now, *values)]
    if kind == "fix":
        return [InitialPose(vehicle.now, *values)]
    if kind == "drive":
        return vehicle.drive(0.3, ids=values, most=5)
    rows, with_ids, origin = values
    ids = [row[2] for row in rows] if with_ids else None
    return [Observation(vehicle.now, [row[:2] for row in rows], ids, origin)]


@given(st.sampled_from(MAPS), settings, st.lists(st.tuples(steps_ns, actions), max_size=20))
def test_output_is_finite_and_the_covariance_symmetric_and_positive(landmarks, values, script):
    vehicle, localizer = Vehicle(landmarks, now=START), localizer_on(landmarks, **values)
    for step_ns, action in script:
        vehicle.now += step_ns
        for event in events_of(vehicle, *action):
            updates = localizer.feed(event)
            assert all(np.isfinite(update.points_in_map).all() for update in updates)
            assert np.isfinite(localizer.particles()).all()
            assert np.isfinite(localizer.health().effective_sample_size)
            for estimate in filter(None, [localizer.estimate(), *(u.estimate for u in updates)]):
                covariance = estimate.covariance
                assert np.isfinite([*estimate.pose, *covariance.flat]).all()
                assert (covariance == covariance.T).all()
                assert np.linalg.eigvalsh(covariance)[0] >= -1e-12 * covariance.max()
