"""Solves the smoother's normal equations: a sparse block, and the rest by its Schur complement."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from ..core.geometry import Array
from .graph import WIDTH

#: From right-hand sides for the nodes and for the others, as columns, to the solutions.
Solve = Callable[[Array, Array], tuple[Array, Array]]

_MOST_DENSE = 100  # unknowns besides the nodes, beyond which the landmarks join the sparse block


def factored(
    by_nodes: sparse.csr_matrix,
    by_others: sparse.csr_matrix,
    on_nodes: Array,
    on_others: Array,
    terms: int,
) -> Solve:
    """For whitened Jacobians and the priors' information. The first `terms` others are dense."""
    size, is_banded = len(on_nodes), len(on_others) <= _MOST_DENSE
    if not is_banded:
        by_others = by_others.tocsc()
        by_nodes, by_others = (
            sparse.hstack([by_nodes, by_others[:, terms:]], format="csr"),
            by_others[:, :terms],
        )
        on_nodes, on_others = np.append(on_nodes, on_others[terms:]), on_others[:terms]
    information = by_nodes.T @ by_nodes
    information += sparse.diags(on_nodes + 1e-12 * information.diagonal())
    inverse = _banded(information) if is_banded else _general(information)
    coupling = (by_nodes.T @ by_others).toarray(order="F")
    reach = inverse(coupling) if coupling.size else coupling
    schur = (by_others.T @ by_others).toarray() + np.diag(on_others) - coupling.T @ reach

    def solve(for_nodes: Array, for_others: Array) -> tuple[Array, Array]:
        if not for_nodes.size:
            return for_nodes, for_others
        first, rest = np.vstack([for_nodes, for_others[len(schur) :]]), for_others[: len(schur)]
        if len(schur):
            rest = np.linalg.solve(schur, rest - reach.T @ first)
        first = inverse(first) - reach @ rest
        return first[:size], np.vstack([rest, first[size:]])

    return solve


def _banded(information: sparse.spmatrix) -> Callable[[Array], Array]:
    """A node is tied to the next one only. O(N)."""
    size = information.shape[0]
    band = np.zeros((2 * WIDTH, size))
    for k in range(2 * WIDTH):
        band[k, : size - k] = information.diagonal(-k)
    root = linalg.cholesky_banded(band, lower=True, check_finite=False)
    return lambda values: linalg.cho_solve_banded((root, True), values, check_finite=False)


def _general(information: sparse.spmatrix) -> Callable[[Array], Array]:
    options = {"SymmetricMode": True}
    return splu(information.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve
