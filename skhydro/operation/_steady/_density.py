"""DBSCAN at every radius, from one search for neighbours.

Two core points share a cluster at radius ε exactly when the minimum spanning tree of
mutual reachability joins them by edges no longer than ε. For points in a plane this
takes O(n log n) time and linear memory, whereas scikit-learn's DBSCAN stores every
neighbourhood, which is quadratic when most points are alike.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import cKDTree

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.operation._steady._candidate_edges import candidate_edges

# The tree costs about as much as ten radii that are tried one by one. A search often
# ends at one of its first radii, so a few are tried before the tree is built.
_TRIED_SINGLY = 4
# Comparing more pairs than this for each point would cost more than the tree does.
_MOST_PAIRS = 100


class ReachabilityTree:
    """The DBSCAN clusterings of `points`, of shape (n, 2), for one `min_samples`.

    They hold for every radius from `least_radius` up. Distances stay squared, as in
    scikit-learn, so that ties with ε fall the same way.
    """

    def __init__(
        self, points: FloatArray, min_samples: int, least_radius: float
    ) -> None:
        # Complex numbers sort as pairs, and much faster than rows do.
        distinct, self._first, self._inverse, counts = np.unique(
            points[:, 0] + 1j * points[:, 1],
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        self._points = np.column_stack([distinct.real, distinct.imag])
        self._least_radius = least_radius
        own = np.arange(len(distinct))
        ranks = np.arange(1, min(min_samples, len(distinct)) + 1)
        search = cKDTree(self._points, balanced_tree=False, compact_nodes=False)
        self._neighbours = search.query(self._points, ranks)[1]
        self._reach = self._squared_distance(own[:, np.newaxis], self._neighbours)
        enough = counts[self._neighbours].cumsum(axis=1) >= min_samples
        self._core = np.where(enough[:, -1], self._reach[own, enough.argmax(1)], np.inf)
        self._found: dict[float, IntArray] = {}

    def count_clusters(self, eps: FloatArray) -> IntArray:
        """Return the number of clusters at each radius: core points less edges."""
        cores = np.searchsorted(np.sort(self._core), eps**2, side="right")
        return cores - np.searchsorted(np.sort(self._tree.data), eps**2, side="right")

    def best_radius(self, radii: FloatArray, n_clusters: int) -> float:
        """Return the first radius whose count of clusters is nearest `n_clusters`."""
        for eps in radii[:_TRIED_SINGLY].tolist():
            found = self._components(eps)[self._core <= eps**2]
            if np.count_nonzero(np.bincount(found)) == n_clusters:
                return float(eps)
        return float(radii[np.abs(self.count_clusters(radii) - n_clusters).argmin()])

    def core_distances(self) -> FloatArray:
        """Return the radius from which each point is a core point."""
        return np.sqrt(self._core)[self._inverse]

    def labels(self, eps: float) -> IntArray:
        """Return the labels that scikit-learn's DBSCAN gives at this radius."""
        component = self._components(eps)
        # DBSCAN numbers clusters by their first core point, and gives a border point
        # to the first cluster that reaches it.
        none = len(self._inverse)
        core = self._core <= eps**2
        first = np.full(len(core), none)
        np.minimum.at(first, component[core], self._first[core])
        owner = first[component]
        reached = owner[self._neighbours[~core]]
        owner[~core] = np.where(self._reach[~core] <= eps**2, reached, none).min(axis=1)
        labels = np.searchsorted(np.sort(first[first < none]), owner)
        return np.where(owner == none, -1, labels)[self._inverse]

    @cached_property
    def _tree(self) -> Any:
        a, b = candidate_edges(
            self._points, self._neighbours, np.sqrt(self._core), self._least_radius
        )
        weights = np.maximum.reduce(
            [self._squared_distance(a, b), self._core[a], self._core[b]]
        )
        # A sparse graph reads a weight of zero as no edge.
        weights = np.maximum(weights, np.finfo(np.float64).tiny)
        n = len(self._points)
        return minimum_spanning_tree(coo_matrix((weights, (a, b)), (n, n))).tocoo()

    def _components(self, eps: float) -> IntArray:
        """Return a number for each point, which the core points of a cluster share."""
        if eps not in self._found:
            found = None if "_tree" in vars(self) else self._join_neighbours(eps)
            if found is None:
                tree = self._tree
                short = tree.data <= eps**2
                found = _connect(tree.row[short], tree.col[short], len(self._points))
            self._found[eps] = found
        return self._found[eps]

    def _join_neighbours(self, eps: float) -> IntArray | None:
        """Find the components without the tree, or return None if that is no faster.

        Joining each core point to its nearest neighbours leaves a cluster in one large
        piece, and perhaps a few small ones. Only those need a search for other links.
        """
        core = self._core <= eps**2
        linked = (self._reach <= eps**2) & core[:, np.newaxis] & core[self._neighbours]
        n = len(core)
        piece = _connect(np.nonzero(linked)[0], self._neighbours[linked], n)
        pairs = self._pairs_between(piece, core, eps)
        if pairs is None:
            return None
        a, b = pairs
        joins = (self._squared_distance(a, b) <= eps**2) & (piece[a] != piece[b])
        if not joins.any():
            return piece
        return _connect(piece[a[joins]], piece[b[joins]], n)[piece]

    def _pairs_between(
        self, piece: IntArray, core: BoolArray, eps: float
    ) -> tuple[IntArray, IntArray] | None:
        """Return pairs of core points, among which is every link between two pieces."""
        cores = np.flatnonzero(core)
        # The points are sorted by x. No link crosses a gap in x that is wider than the
        # radius, so such gaps divide the plane into strips that are searched apart.
        x, reach = self._points[cores, 0], eps * (1 + 1e-6)
        is_first = np.diff(x, prepend=-np.inf) > reach
        sizes = np.bincount(piece)[piece[cores]]
        rank = sizes * len(piece) + piece[cores]
        largest = (
            np.maximum.reduceat(rank, np.flatnonzero(is_first)) if len(x) else rank
        )
        small = np.flatnonzero(rank != largest[np.cumsum(is_first) - 1])
        low = np.searchsorted(x, x[small] - reach, "left")
        counts = np.searchsorted(x, x[small] + reach, "right") - low
        if counts.sum() > _MOST_PAIRS * len(piece):
            return None
        offsets = np.repeat(low - (np.cumsum(counts) - counts), counts)
        return cores[np.repeat(small, counts)], cores[np.arange(counts.sum()) + offsets]

    def _squared_distance(self, a: IntArray, b: IntArray) -> FloatArray:
        x, y = self._points.T
        return (x[a] - x[b]) ** 2 + (y[a] - y[b]) ** 2


def _connect(a: IntArray, b: IntArray, n: int) -> IntArray:
    """Return the component of each of `n` points, given the two ends of each edge."""
    starts = np.zeros(n + 1, dtype=np.int32)
    np.cumsum(np.bincount(a, minlength=n), out=starts[1:])
    ends = b[np.argsort(a, kind="stable")].astype(np.int32)
    graph = csr_matrix((np.ones(len(a)), ends, starts), (n, n))
    return connected_components(graph, directed=False)[1].astype(np.intp)
