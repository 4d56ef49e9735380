"""A few edges per point in a plane, enough to connect DBSCAN's clusters."""

from itertools import combinations, product

import numpy as np
from scipy.spatial import Delaunay

from skhydro._utils._typing import FloatArray, IntArray


def candidate_edges(
    points: FloatArray, neighbours: IntArray, core: FloatArray, least_radius: float
) -> tuple[IntArray, IntArray]:
    """Return the two ends of each edge, for distinct points in sorted order.

    An edge outside the Delaunay triangulation has a third point in the disc that it
    spans. The way round through that point is no worse in mutual reachability, unless
    its core distance is longer than the edge, and then both ends are its neighbours.
    """
    n = len(points)
    own = np.arange(n)
    # Edges in sorted order are the whole tree of a line.
    pairs = [(own[:-1], own[1:]), *combinations(neighbours.T, 2)]
    extent = np.ptp(points, axis=0)
    if extent.all():
        stand_in = _stand_ins(points, core, least_radius)
        kept = np.flatnonzero(stand_in == own)
        unit = (points[kept] - points.mean(axis=0)) / extent.max()
        # Qhull refuses a flat input; these corners lie outside every such disc.
        mesh = Delaunay(np.vstack([unit, [[-6, -4], [6, -4], [0, 7]]]))
        vertices = np.r_[kept, np.full(4, n)]
        pairs += [(own, stand_in), *combinations(vertices[mesh.simplices.T], 2)]
        # It sets aside a point that it cannot tell from a vertex.
        pairs.append((vertices[mesh.coplanar[:, 0]], vertices[mesh.coplanar[:, 2]]))
    a, b = (np.concatenate(ends).astype(np.int64) for ends in zip(*pairs, strict=True))
    low, high = np.minimum(a, b), np.maximum(a, b)
    keys = np.sort((low * n + high)[(low < high) & (high < n)])
    return np.divmod(keys[np.diff(keys, prepend=-1) > 0], n)


def _stand_ins(points: FloatArray, core: FloatArray, least_radius: float) -> IntArray:
    """Let one point per grid cell stand for the rest, deep inside a dense cloud.

    That spares most of the triangulation. Core points in adjoining cells are within
    the least radius of each other. So where 5 by 5 cells all hold one, a point of the
    middle cell has no edge that one of their stand-ins cannot replace.
    """
    stand_in = np.arange(len(points))
    dense = np.flatnonzero(core < least_radius)
    if len(dense) < 100:
        return stand_in
    side = min(least_radius / 3, 3 * float(np.median(core[dense])))
    if side <= 1e-9 * np.abs(points).max():
        return stand_in
    x, y = np.floor(points[dense] / side).T
    cells, first, cell = np.unique(x + 1j * y, return_index=True, return_inverse=True)
    deep = np.ones(len(cells), dtype=bool)
    for dx, dy in product(range(-2, 3), repeat=2):
        wanted = cells + complex(dx, dy)
        deep &= cells.take(np.searchsorted(cells, wanted), mode="clip") == wanted
    stand_in[dense] = np.where(deep[cell], dense[first][cell], dense)
    return stand_in
