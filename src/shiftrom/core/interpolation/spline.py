"""Scattered runs: a polyharmonic spline."""

from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from ..grids import Array
from .weights import AMPLIFICATION, EDGE, Omission, beyond_cube, combine

NODES_A_TERM = 1.5  # scattered runs for each term of the spline's polynomial
HIGHEST_DEGREE = 5  # of that polynomial
HULL_DIMENSIONS = 6  # in more, a convex hull has too many faces, and the box around the runs stands for it


class Spline:
    """sum_i c_i |x - x_i|^k plus a polynomial of `degree`, with k = 3, or 5 where the degree allows it."""

    def __init__(self, places: Array, degree: int) -> None:
        self.places, self.degree = places, degree
        runs, directions = places.shape
        self.terms = [
            list(term)
            for order in range(degree + 1)
            for term in combinations_with_replacement(range(directions), order)
        ]
        upper = self._functions(places)  # (run, run + term)
        polynomials = upper[:, runs:]
        self.determined = np.linalg.matrix_rank(polynomials, EDGE) == len(self.terms)
        lower = np.hstack([polynomials.T, np.zeros((len(self.terms), len(self.terms)))])
        self.cardinal = np.linalg.pinv(np.vstack([upper, lower]), 1e-14)[:, :runs].copy()

    @classmethod
    def steadiest(cls, places: Array) -> "Spline":
        """That of the highest degree that the runs determine, and that amplifies errors little."""
        midpoints = np.vstack([(places + np.roll(places, step, axis=0)) / 2 for step in (1, 2, 3)])
        spline = cls(places, 1)
        for degree in range(2, HIGHEST_DEGREE + 1):
            higher = cls(places, degree)
            if len(places) < NODES_A_TERM * len(higher.terms) or not higher.determined:
                break
            if abs(higher(midpoints)).sum(axis=1).max() > 2 * AMPLIFICATION:
                break
            spline = higher
        return spline

    def _functions(self, places: Array) -> Array:
        squares = np.square(places[:, None] - self.places).sum(axis=2)
        radial = squares * np.sqrt(squares)
        if self.degree > 1:
            radial *= squares
        centred = 2 * places - 1
        return np.column_stack([radial, *(centred[:, term].prod(axis=1) for term in self.terms)])

    def __call__(self, places: Array) -> Array:
        return combine(self._functions(places), self.cardinal)

    @cached_property
    def _faces(self) -> Array:
        """(direction + 1, face): the normal and the offset of each face of the convex hull."""
        from scipy.spatial import ConvexHull

        return ConvexHull(self.places, qhull_options="QJ").equations.T.copy()

    def beyond(self, places: Array) -> Array:
        if places.shape[1] > HULL_DIMENSIONS:
            return beyond_cube(places)
        return (combine(places, self._faces[:-1]) + self._faces[-1]).max(axis=1, initial=0)

    def omissions(self) -> list[Omission]:
        omissions = []
        for run, place in enumerate(self.places[:, None]):
            others = np.delete(self.places, run, axis=0)
            spline = Spline(others, self.degree)
            while spline.degree and not spline.determined:
                spline = Spline(others, spline.degree - 1)
            coarser = Spline(others, spline.degree - 1) if spline.degree > 1 else spline
            weights = [np.insert(each(place)[0], run, 0) for each in (spline, coarser)]
            extrapolated = not spline.degree or spline.beyond(place)[0] > EDGE
            omissions.append(Omission(run, weights[0], weights[1], bool(extrapolated)))
        return omissions
