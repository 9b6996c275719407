"""The smoother's residuals, from the filter's own models of motion and measurement.

The unknowns are five numbers per node (x, y, yaw, and the odometry's lasting scale error and
sideslip), some calibration terms, and the landmarks that are not fixed.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core.biases import SENSOR_BIASES, range_scales, true_origin, true_rays
from ..core.filter.motion import step_variances
from ..core.geometry import Array, as_rows, wrap
from ..core.measurement import Measurements
from ..core.settings import Settings, definition_of, with_values
from .drives import Detections, Drives

WIDTH = 5  # unknowns per node
_CAUCHY = 16.0  # squared deviations at which a residual has half its weight
_LEAST = np.array([1e-4, 1e-4, 1e-5, 1e-5, 1e-5]) ** 2  # variance of a step
_UNLINKED = np.array([1e4, 1e4, 1e2, 1.0, 1.0]) ** 2  # and of one between two recordings


class Term(NamedTuple):
    """A parameter to be fitted, with its Gaussian prior."""

    name: str
    mean: float
    deviation: float


@dataclass(frozen=True, eq=False)
class Graph:
    """A problem and the current guess at its solution."""

    drives: Drives
    settings: Settings  # the noise, and the current value of each term
    nodes: Array  # (N, 5); the yaw is not wrapped
    landmarks: Array  # (M,) complex
    which: Array  # (D,) the landmark of each detection, or -1
    terms: tuple[Term, ...] = ()
    #: (M,) metres by which each landmark may leave its `homes`: 0 if fixed. None: all are.
    freedom: Array | None = None
    homes: Array | None = None
    #: (N,) True where the node is held at its pose, to fix a frame that no landmark fixes.
    held: Array | None = None
    cauchy: float = _CAUCHY
    _cache: dict[str, object] = field(default_factory=dict, init=False, repr=False)

    @property
    def free(self) -> Array:
        return np.empty(0, dtype=int) if self.freedom is None else np.flatnonzero(self.freedom)

    @property
    def used(self) -> Detections:
        if "used" not in self._cache:
            self._cache["used"] = self.drives.detections.pick(self.which >= 0)
        return self._cache["used"]  # type: ignore[return-value]

    def stepped(self, nodes: Array, others: Array) -> Graph:
        """`others` are the changes of the terms, in prior deviations, and then of the landmarks."""
        values = {
            term.name: within_limits(
                term.name, value_of(self.settings, term.name) + change * term.deviation
            )
            for term, change in zip(self.terms, others.tolist(), strict=False)
        }
        landmarks = self.landmarks.copy()
        landmarks[self.free] += others[len(self.terms) :].reshape(-1, 2) @ [1, 1j]
        settings = with_values(self.settings, values)
        return replace(self, settings=settings, nodes=self.nodes + nodes, landmarks=landmarks)

    def measurements(self, seen: Detections, s: Settings) -> Measurements:
        """Without the biases, and with their noise. A ring's or a ray's length is left at 1."""
        origins, rays = seen.origins.copy(), seen.rays.copy()
        covariances = np.zeros((len(rays), 2, 2))
        for sensor, frame in enumerate(self.drives.frames):
            own, rows = (
                s.of_frame(frame),
                seen.sensors == sensor if len(self.drives.frames) > 1 else slice(None),
            )
            origins[rows] = true_origin(origins[rows], own)
            rays[rows] = true_rays(rays[rows], seen.measured[rows, 0], seen.measured[rows, 1], own)
            along, across = own.deviations_at(np.abs(rays[rows]))
            # A bearing's point is 1 m away, so its deviation is an angle.
            angle = own.tangential_std_per_m + own.tangential_std / (own.sensor_range / 2)
            across = np.where(seen.measured[rows, 0], across, angle * np.abs(rays[rows]))
            covariances[rows, 0, 0], covariances[rows, 1, 1] = along**2, across**2
        return Measurements(origins, origins + rays, covariances, seen.measured)

    def local(self, nodes: Array, landmarks: Array) -> Array:
        """Complex points of the map, as seen from these nodes."""
        x, y, yaw = self.nodes[nodes, :3].T
        return (landmarks - x - 1j * y) * np.exp(-1j * yaw)

    def sighting_errors(self, s: Settings) -> Array:
        """(U, 2) metres along and across the ray, for the detections that have a landmark."""
        landmarks = self.local(self.used.nodes, self.landmarks[self.which[self.which >= 0]])
        return self.measurements(self.used, s).offsets(landmarks) / self._stretch(s)

    def _stretch(self, s: Settings) -> Array:
        """(U, 2): how much the correction magnifies errors. A fit must not gain by that."""
        seen = self.used
        stretch = np.ones((len(seen.rays), 2))
        for sensor, frame in enumerate(self.drives.frames):
            own, rows = s.of_frame(frame), seen.sensors == sensor
            scales = range_scales(seen.rays[rows], seen.measured[rows, 1], own).clip(min=0.1)
            stretch[rows, 0] = scales
            across = (scales + own.range_offset / np.abs(seen.rays[rows])).clip(min=0.1)
            stretch[rows, 1] = np.where(seen.measured[rows, 0], across, 1.0) * own.bearing_scale
        return stretch

    def motion_errors(self, s: Settings) -> Array:
        """(N - 1, 5): each step less the odometry's, in the axes of the middle of the step."""
        steps, turns, motion = self.drives.motions(s)
        before, after = self.nodes[:-1], self.nodes[1:]
        made = (after[:, :2] - before[:, :2]) @ [1, 1j] * np.exp(-1j * before[:, 2])
        turned = wrap(after[:, 2] - before[:, 2] - turns)
        # A heading error that builds up on the way bends the path by half of it.
        error = made - steps * (1 + before[:, 3] + 1j * (before[:, 4] + turned / 2))
        keep = np.exp(-motion.distance / s.slip_length)[:, None]
        lasting = after[:, 3:] - keep * before[:, 3:]
        return np.column_stack([as_rows(error * np.exp(-0.5j * turns)), turned, lasting])

    def variances(self, s: Settings) -> Array:
        """Of the motion errors and then of the sighting errors, flat, each for itself."""
        motion = (
            self.drives.motions(self.settings)[2]
            if "motion" not in self._cache
            else self._cache["motion"]
        )
        self._cache["motion"] = motion
        renewed = 1 - np.exp(-2 * motion.distance / s.slip_length)  # type: ignore[attr-defined]
        lasting = renewed * s.scale_std**2, renewed * s.slip_std**2
        steps = np.column_stack([*step_variances(motion, s), *lasting]) + _LEAST  # type: ignore[arg-type]
        steps[np.diff(self.drives.part_of) > 0] = _UNLINKED
        return np.append(steps, self.measurements(self.used, s).covariances.diagonal(0, 1, 2))

    def counts(self) -> Array:
        """How much of an independent error each residual is, flat as in `variances`."""
        seen, which = self.used, self.which[self.which >= 0]
        order = np.lexsort((seen.nodes, which))
        gaps = np.full(len(order), np.inf)
        is_repeat = np.diff(which[order]) == 0
        gaps[order[1:][is_repeat]] = np.diff(self.drives.times[seen.nodes[order]])[is_repeat]
        lasting = np.array([self.settings.of_frame(f).correlation_time for f in self.drives.frames])
        novelty = (gaps / (lasting[seen.sensors] + 1e-9)).clip(1e-3, 1)
        return np.append(np.ones(WIDTH * (len(self.nodes) - 1)), novelty[:, None] * seen.measured)

    def errors(self) -> Array:
        return np.append(self.motion_errors(self.settings), self.sighting_errors(self.settings))

    def losses(self, squares: Array) -> tuple[Array, Array]:
        """Cauchy's loss and weight of each residual. A detection's two share theirs."""
        first, pooled = WIDTH * (len(self.nodes) - 1), squares.copy()
        pooled[first:] = squares[first:].reshape(-1, 2).sum(axis=1).repeat(2)
        losses = self.cauchy * np.log1p(pooled / self.cauchy) * squares / (pooled + 1e-300)
        return losses, 1 / (1 + pooled / self.cauchy)

    def priors(self) -> tuple[Array, Array]:
        """Of the terms and the free landmarks: whitened errors, and their slopes."""
        errors = [(value_of(self.settings, t.name) - t.mean) / t.deviation for t in self.terms]
        if self.freedom is None or self.homes is None:
            return np.array(errors), np.ones(len(errors))
        free = self.free
        shifts = as_rows((self.landmarks - self.homes)[free] / self.freedom[free])
        return np.append(errors, shifts), np.append(
            np.ones(len(errors)), 1 / self.freedom[free].repeat(2)
        )

    def jacobians(self, errors: Array) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
        """Of `errors`: by the nodes, and by the terms and the free landmarks."""
        count, first = len(self.nodes), WIDTH * (len(self.nodes) - 1)
        seen, which = self.used, self.which[self.which >= 0]
        landmarks = self.local(seen.nodes, self.landmarks[which])
        by_pose = self.measurements(seen, self.settings).jacobians(landmarks)
        by_pose /= self._stretch(self.settings)[..., None]
        turned = (by_pose[..., 0] + 1j * by_pose[..., 1]) * np.exp(1j * self.nodes[seen.nodes, 2:3])
        by_pose[..., 0], by_pose[..., 1] = turned.real, turned.imag  # now in the map's axes
        by_nodes = sparse.vstack([
            _blocks(self._motion_jacobians(), WIDTH * np.arange(count - 1), WIDTH * count),
            _blocks(by_pose, WIDTH * seen.nodes, WIDTH * count),
        ], format="csr")  # fmt: skip
        by_nodes.eliminate_zeros()

        by_terms = np.zeros((len(errors), len(self.terms)), order="F")
        for column, term in zip(by_terms.T, self.terms, strict=True):
            nudge = 0.02 if term.name.endswith("delay") else 1e-4  # twists are ragged in time
            nudged = with_values(
                self.settings,
                {term.name: value_of(self.settings, term.name) + nudge * term.deviation},
            )
            if term.name.rpartition(".")[2] in SENSOR_BIASES:
                column[first:] = (self.sighting_errors(nudged).ravel() - errors[first:]) / nudge
            else:
                column[:first] = (self.motion_errors(nudged).ravel() - errors[:first]) / nudge
        columns = np.full(len(self.landmarks), -1)
        columns[self.free] = 2 * np.arange(len(self.free))
        is_free = columns[which] >= 0
        slopes = -by_pose[..., :2] * is_free[:, None, None]
        by_landmarks = sparse.vstack([
            sparse.csr_matrix((first, 2 * len(self.free))),
            _blocks(slopes, columns[which] * is_free, 2 * len(self.free)),
        ])  # fmt: skip
        return by_nodes, sparse.hstack([sparse.csr_matrix(by_terms), by_landmarks], format="csr")

    def _motion_jacobians(self) -> Array:
        """(N - 1, 5, 10), by the node before and the node after."""
        steps, turns, motion = self.drives.motions(self.settings)
        before, after = self.nodes[:-1], self.nodes[1:]
        back, ones = np.exp(-1j * before[:, 2]), np.ones(len(steps))
        made = (after[:, :2] - before[:, :2]) @ [1, 1j] * back
        slopes = np.column_stack([
            -back, -1j * back, -1j * made + 0.5j * steps, -steps, -1j * steps,
            back, 1j * back, -0.5j * steps,
        ]) * np.exp(-0.5j * turns)[:, None]  # fmt: skip
        jacobians = np.zeros((len(steps), WIDTH, 2 * WIDTH))
        jacobians[:, 0, :8], jacobians[:, 1, :8] = slopes.real, slopes.imag
        keep = np.exp(-motion.distance / self.settings.slip_length)
        for row, share in enumerate((ones, keep, keep), 2):
            jacobians[:, row, row], jacobians[:, row, WIDTH + row] = -share, 1
        return jacobians


def value_of(settings: Settings, name: str) -> float:
    """By ROS name. A frame that has no value of its own has the common one."""
    return float(dict(settings.frames).get(name, getattr(settings, name.rpartition(".")[2])))


def within_limits(name: str, value: float) -> float:
    definition = definition_of(name)
    assert definition
    return min(max(value, definition.low), 0.99 * definition.high)


def _blocks(blocks: Array, columns: Array, width: int) -> sparse.csr_matrix:
    """(B, R, C) blocks one below the other, each starting at its column."""
    count, rows, size = blocks.shape
    if not width:
        return sparse.csr_matrix((count * rows, 0))
    indices = np.broadcast_to(columns[:, None, None] + np.arange(size), blocks.shape)
    starts = np.arange(count * rows + 1) * size
    return sparse.csr_matrix((blocks.ravel(), indices.ravel(), starts), (count * rows, width))
