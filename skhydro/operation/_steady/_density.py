"""DBSCAN at every radius, from one minimum spanning tree.

Two core points share a cluster at radius ε exactly when the tree of mutual
reachability joins them by edges no longer than ε. For points in a plane this takes
O(n log n) time and linear memory, whereas scikit-learn's DBSCAN stores every
neighbourhood, which is quadratic when most points are alike.
"""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import KDTree

from skhydro._utils._typing import FloatArray, IntArray
from skhydro.operation._steady._candidate_edges import candidate_edges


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
        n = len(distinct)
        own = np.arange(n)
        ranks = np.arange(1, min(min_samples, n) + 1)
        self._neighbours = KDTree(self._points).query(self._points, ranks)[1]
        self._reach = self._squared_distance(own[:, np.newaxis], self._neighbours)
        enough = counts[self._neighbours].cumsum(axis=1) >= min_samples
        self._core = np.where(enough, self._reach, np.inf).min(axis=1)

        a, b = candidate_edges(
            self._points, self._neighbours, np.sqrt(self._core), least_radius
        )
        weights = np.maximum.reduce(
            [self._squared_distance(a, b), self._core[a], self._core[b]]
        )
        # A sparse graph reads a weight of zero as no edge.
        weights = np.maximum(weights, np.finfo(np.float64).tiny)
        self._tree = minimum_spanning_tree(
            coo_matrix((weights, (a, b)), (n, n))
        ).tocoo()

    def count_clusters(self, eps: FloatArray) -> IntArray:
        """Return the number of clusters at each radius: core points less edges."""
        cores = np.searchsorted(np.sort(self._core), eps**2, side="right")
        return cores - np.searchsorted(np.sort(self._tree.data), eps**2, side="right")

    def best_radius(self, radii: FloatArray, n_clusters: int) -> float:
        """Return the first radius whose count of clusters is nearest `n_clusters`."""
        return float(radii[np.abs(self.count_clusters(radii) - n_clusters).argmin()])

    def core_distances(self) -> FloatArray:
        """Return the radius from which each point is a core point."""
        return np.sqrt(self._core)[self._inverse]

    def labels(self, eps: float) -> IntArray:
        """Return the labels that scikit-learn's DBSCAN gives at this radius."""
        tree, n = self._tree, len(self._points)
        short = tree.data <= eps**2
        graph = coo_matrix(
            (tree.data[short], (tree.row[short], tree.col[short])), (n, n)
        )
        component = connected_components(graph, directed=False)[1]

        # DBSCAN numbers clusters by their first core point, and gives a border point
        # to the first cluster that reaches it.
        none = len(self._inverse)
        core = self._core <= eps**2
        first = np.full(n, none)
        np.minimum.at(first, component[core], self._first[core])
        reached = np.where(
            self._reach <= eps**2, first[component][self._neighbours], none
        )
        owner = reached.min(axis=1)
        labels = np.searchsorted(np.unique(owner), owner)
        return np.where(owner == none, -1, labels)[self._inverse]

    def _squared_distance(self, a: IntArray, b: IntArray) -> FloatArray:
        x, y = self._points.T
        return (x[a] - x[b]) ** 2 + (y[a] - y[b]) ** 2
