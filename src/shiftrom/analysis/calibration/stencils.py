"""Cubic interpolation between nodes, at scattered places."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...core.grids import Array, Axis

WIDTH = 4  # nodes

Stencil = tuple[Array, Array]  # the indices of nodes and their weights, both (..., node)


def between(nodes: Array, places: Array) -> Stencil:
    """The nearest nodes of each place, with their Lagrange weights."""
    width = min(WIDTH, len(nodes))
    first = (np.searchsorted(nodes, places) - width // 2).clip(0, len(nodes) - width)
    indices = first[:, None] + np.arange(width)
    near = nodes[indices]
    weights = np.ones(indices.shape)
    for own, other in np.argwhere(~np.eye(width, dtype=bool)):
        weights[:, own] *= (places - near[:, other]) / (near[:, own] - near[:, other])
    return indices, weights


def along(axis: Axis, places: Array) -> Stencil:
    """As `between`, on an axis that may be periodic."""
    if not axis.periodic:
        return between(axis.nodes, places)
    padded = np.arange(-WIDTH, axis.points + WIDTH)
    nodes, weights = between(axis.step * padded, (places - axis.start) % axis.length)
    return padded[nodes] % axis.points, weights


def exactly(indices: Array) -> Stencil:
    return indices[:, None], np.ones((len(indices), 1))


def corners(stencils: Sequence[Stencil]) -> Iterator[tuple[tuple[Any, ...], Array]]:
    """For each node of the stencils' product: its index along each of them, and its weight."""
    for corner in np.ndindex(*(nodes.shape[-1] for nodes, _ in stencils)):
        where, weight = [], np.ones(())
        for (nodes, weights), node in zip(stencils, corner):
            where.append(nodes[..., node])
            weight = weight * weights[..., node]
        yield tuple(where), weight
