"""Gauss-Newton on a graph: the nodes as a banded block, all else by its Schur complement."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from ..core.geometry import Array
from .graph import WIDTH, Graph

_BAND = 2 * WIDTH - 1
_HOLD = np.array([1e8, 1e8, 1e8, 0, 0])  # information on a node that is held
_CONVERGED = 0.5  # fall of the cost, in squared deviations
_PROBES = 4


class System:
    """The graph, linearized where it stands, and factored. O(N G²) for G terms and landmarks."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        errors, self._variances, self.counts = (
            graph.errors(),
            graph.variances(graph.settings),
            graph.counts(),
        )
        self.squares = errors**2 / self._variances
        self.cost = self._cost(graph, errors)
        roots = np.sqrt(graph.losses(self.squares)[1] * self.counts / self._variances)
        self._errors = roots * errors
        self._by_nodes, self._by_others = (sparse.diags(roots) @ j for j in graph.jacobians(errors))

        self._lasting = self._first_node_priors()
        information = self._by_nodes.T @ self._by_nodes
        band = np.zeros((_BAND + 1, graph.nodes.size))
        for k in range(_BAND + 1):
            band[k, : graph.nodes.size - k] = information.diagonal(-k)
        band[0] = band[0] * (1 + 1e-12) + 1e-6 + self._lasting
        if graph.held is not None:
            band[0] += np.outer(graph.held, _HOLD).ravel()
        self._root = linalg.cholesky_banded(band, lower=True, check_finite=False)
        self._coupling = self._forward((self._by_nodes.T @ self._by_others).toarray(order="F"))
        schur = (self._by_others.T @ self._by_others).toarray() - self._coupling.T @ self._coupling
        self._schur = (
            linalg.lu_factor(schur + np.diag(graph.priors()[1] ** 2)) if len(schur) else None
        )

    def improved(self) -> tuple[Graph, bool]:
        """After one step, shortened until it does good, and whether that was the last of note."""
        graph, (errors, slopes) = self.graph, self.graph.priors()
        nodes, others = self._solve(
            -(self._by_nodes.T @ self._errors + self._lasting * graph.nodes.ravel())[:, None],
            -(self._by_others.T @ self._errors + errors * slopes)[:, None],
        )
        for share in 1.0, 0.3, 0.1:
            tried = graph.stepped(share * nodes.reshape(-1, WIDTH), share * others[:, 0])
            if (cost := self._cost(tried, tried.errors())) < self.cost:
                return tried, self.cost - cost < _CONVERGED + 1e-4 * cost
        return graph, True

    def covariance(self) -> Array:
        """(G, G): of the terms, in their prior deviations, and of the free landmarks."""
        size = self._by_others.shape[1]
        return linalg.lu_solve(self._schur, np.eye(size)) if size else np.empty((0, 0))

    def leverages(self) -> Array:
        """The share of each residual that the fit absorbs. Noisy, but right in sums."""
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (len(self._errors), _PROBES))
        nodes, others = self._solve(self._by_nodes.T @ probes, self._by_others.T @ probes)
        return ((self._by_nodes @ nodes + self._by_others @ others) * probes).mean(axis=1)

    def _solve(self, for_nodes: Array, for_others: Array) -> tuple[Array, Array]:
        halfway, others = self._forward(for_nodes), for_others
        if self._schur:
            others = linalg.lu_solve(self._schur, for_others - self._coupling.T @ halfway)
        return self._forward(halfway - self._coupling @ others, "T"), others

    def _forward(self, values: Array, transposed: str = "N") -> Array:
        if not values.size:
            return values
        return linalg.lapack.dtbtrs(self._root, values, uplo="L", trans=transposed)[0]

    def _first_node_priors(self) -> Array:
        """The information that holds each recording's first scale error and sideslip near zero."""
        s, information = self.graph.settings, np.zeros(self.graph.nodes.shape)
        firsts = np.flatnonzero(np.diff(self.graph.drives.part_of, prepend=-1))
        information[firsts, 3:] = 1 / (np.array([s.scale_std, s.slip_std]) ** 2 + 1e-10)
        return information.ravel()

    def _cost(self, graph: Graph, errors: Array) -> float:
        losses = graph.losses(errors**2 / self._variances)[0]
        lasting = self._first_node_priors() @ graph.nodes.ravel() ** 2
        return float(losses @ self.counts + (graph.priors()[0] ** 2).sum() + lasting)


def optimize(graph: Graph, rounds: int = 20) -> Graph:
    for _ in range(rounds):
        graph, is_done = System(graph).improved()
        if is_done:
            break
    return graph
