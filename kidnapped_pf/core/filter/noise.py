"""Standard normal numbers at the cost of a slice."""

import numpy as np

from ..geometry import Array


class Normals:
    """Hands out windows, at random places, of a pool that is drawn once.

    Fresh numbers would cost a fifth of a filter step. The pool is many windows long, so the
    chance that a particle meets the same number twice in its life is negligible.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self._pool = np.empty(0, dtype=np.float32)

    def draw(self, rows: int, columns: int) -> Array:
        """A read-only (rows, columns) array."""
        size = rows * columns
        if len(self._pool) < 4 * size:
            half = self.rng.standard_normal(max(2**15, 4 * size), dtype=np.float32)
            self._pool = np.concatenate([half, -half])  # mean zero, or the cloud would drift
            self._pool.flags.writeable = False
        start = int(self.rng.random() * (len(self._pool) - size))
        return self._pool[start : start + size].reshape(rows, columns)
