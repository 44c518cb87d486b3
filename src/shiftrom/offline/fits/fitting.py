"""Modes and amplitudes for frames whose paths are known, or are known well enough to be refined."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...grids import Array
from ...transforms.base import Identity, Transform
from ...transforms.shift import Shift
from ..basis import Frame
from ..pod import Pod, leading
from ..training import Training, orthonormal
from .alternation import Fit, Solution, alternate, spans
from .fourier import FourierFit, Spectrum, separates
from .general import GeneralFit
from .window import continued, fit_window


class Fitter:
    """Fits frames to one set of snapshots, by the fastest method that applies."""

    def __init__(self, data: Training, penalty: Sequence[float] = (0, 0)) -> None:
        self.data, self.penalty = data, penalty

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(self.data)

    def fit(
        self,
        transforms: Sequence[Transform],
        paths: Sequence[Array],
        ranks: Sequence[int],
        refine: bool = False,
        effort: float = 1.0,
        start: Array | None = None,
    ) -> list[Frame]:
        """`effort` scales the number of iterations, and `start` holds amplitudes to begin with."""
        data, transforms = self.data, [t.covering(p) for t, p in zip(transforms, paths)]
        fourier = separates(data, transforms) and not any(self.penalty)
        single = len(ranks) == 1 and type(transforms[0]) in (Shift, Identity) and not any(self.penalty)
        refine = refine and len(data.layout.times) > 2 and any(path.size for path in paths)
        if single and not refine and (fourier or not paths[0].size):
            return [Pod(data, transforms[0], paths[0]).frame(ranks[0])]
        fit: Fit
        if fourier:
            fit, iterations = FourierFit(self.spectrum, transforms, ranks, self.spectrum.strong), 300 * effort
        else:
            fit, iterations = GeneralFit(data, transforms, ranks, self.penalty), 60 * effort
        if single and isinstance(fit, GeneralFit):
            first = self._legendre(ranks) if start is None else start
            frame = fit_window(data, transforms[0], paths[0], first)
            cells = paths[0] / [axis.step for axis in data.grid.axes]
            if not refine and abs(cells - np.rint(cells)).max() <= 1e-6:
                return [orthonormal(frame, data.weights)]  # nothing was interpolated, so this is the fit
            fit.modes, start, iterations = [frame.modes], frame.amplitudes, iterations / (2 if refine else 6)
        path, layout = np.hstack(paths), data.layout if refine else None
        if start is None:
            start = self._best_start(fit, transforms, paths, ranks)
        best = alternate(fit, start, path, max(round(iterations), 2), 1e-3 / effort, layout)
        return self._frames(fit, best, ranks, single and fourier)

    def _frames(self, fit: Fit, best: Solution, ranks: Sequence[int], exact: bool) -> list[Frame]:
        paths = [best.paths[:, course] for course in fit.courses]
        if exact:
            return [Pod(self.data, fit.transforms[0], paths[0]).frame(ranks[0])]
        if isinstance(fit, GeneralFit):
            fit.move(best.paths)
            fit.fit_modes(best.amplitudes)
            fit.modes = list(map(continued, fit.modes, fit.transforms, paths))
            fit.restraint, fit.sweeps = fit.penalty, 2 * fit.sweeps  # lets the continuation stand
            fit.fit_modes(best.amplitudes)
            modes = fit.modes
        else:
            modes = self.spectrum.modes(fit, ranks, best.amplitudes, best.paths)
        amplitudes = [best.amplitudes[:, span] for span in spans(ranks)]
        return [
            orthonormal(Frame(*parts), self.data.weights)
            for parts in zip(fit.transforms, modes, amplitudes, paths)
        ]

    def _legendre(self, ranks: Sequence[int]) -> Array:
        layout = self.data.layout
        times = np.interp(layout.times, layout.times[[0, -1]], [-1, 1])
        columns = np.polynomial.legendre.legvander(np.tile(times, layout.runs), max(ranks) - 1)
        if layout.runs > 1:  # lets the runs differ
            columns += 0.1 * np.repeat(
                np.random.default_rng(0).standard_normal((layout.runs, max(ranks))), len(times), 0
            )
        return np.hstack([columns[:, :rank] for rank in ranks])

    def _best_start(
        self, fit: Fit, transforms: Sequence[Transform], paths: Sequence[Array], ranks: Sequence[int]
    ) -> Array:
        """Polynomials in time, or the leading amplitudes of the data moved back: whichever does better."""
        starts, root = [], np.sqrt(self.data.weights)[:, None]
        for index, (transform, path, rank) in enumerate(zip(transforms, paths, ranks)):
            if isinstance(fit, FourierFit):
                if index == 0:
                    fit.move(np.hstack(paths))
                back = np.ascontiguousarray(fit.moved_back[index]).view(float)
            else:
                back = transform.adjoint_each(path, self.data.values).reshape(len(path), -1)
            columns = leading(root * back, rank) / np.where(root > 0, root, 1)
            columns = np.hstack([columns, self._legendre([rank])])[:, :rank]
            starts.append(columns / (np.linalg.norm(root * columns, axis=0) + 1e-300))
        if len(ranks) == 1:
            return starts[0]
        trials = []
        for start in (self._legendre(ranks), np.hstack(starts)):
            trials.append(alternate(fit, start, np.hstack(paths), 4, 0))
            fit.restart()
        return min(trials, key=lambda trial: trial.cost).amplitudes
