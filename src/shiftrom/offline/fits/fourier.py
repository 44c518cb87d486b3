"""The fit of shifted frames on a periodic grid, where it separates by wavenumber."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import scipy.fft

from ...grids import Array
from ...transforms.base import Identity, Transform
from ...transforms.shift import Shift
from ..basis import chunks
from ..training import Training
from .alternation import Fit, solve_near

TAIL = 1e-14  # the share of the energy in the waves that the iteration leaves to the final fit


def separates(data: Training, transforms: Sequence[Transform]) -> bool:
    return data.grid.periodic and data.mask is None and all(type(t) in (Shift, Identity) for t in transforms)


class Spectrum:
    """The data by wave (snapshot, field, wave), scaled so that sums of squares are L2 norms."""

    def __init__(self, data: Training) -> None:
        self.data, shape = data, data.grid.shape
        self.axes = tuple(range(-len(shape), 0))
        numbers = [np.fft.fftfreq(n, 1 / n) for n in shape[:-1]] + [np.arange(shape[-1] // 2 + 1)]
        self.waves = np.rint(np.meshgrid(*numbers, indexing="ij")).astype(np.int64).reshape(len(shape), -1)
        paired = (self.waves[-1] > 0) & (2 * self.waves[-1] < shape[-1])
        self.scale = np.sqrt((1 + paired) * data.grid.weights.flat[0] / data.grid.size)
        self.values = scipy.fft.rfftn(data.values, axes=self.axes).reshape(*data.values.shape[:2], -1)
        self.values *= self.scale
        parts = self.values.view(float)
        energy = np.einsum("t,tfk,tfk->k", data.weights, parts, parts).reshape(-1, 2).sum(axis=1)
        order = np.argsort(energy)
        tail = np.cumsum(energy[order]) / energy.sum()
        self.strong, self.audible = np.sort(order[tail > TAIL]), np.sort(order[tail > 1e-31])

    def modes(self, like: Fit, ranks: Sequence[int], a: Array, paths: Array) -> list[Array]:
        """The modes of each frame that the fit `like` would give from all waves."""
        modes = np.zeros((sum(ranks), *self.values.shape[1:]), complex)
        for part in chunks(len(self.audible), len(self.values) * len(ranks)):
            fit = FourierFit(self, like.transforms, ranks, self.audible[part])
            fit.restraint = like.restraint
            fit.move(paths)
            fit.fit_modes(a, sweeps=2)
            modes[..., self.audible[part]] = fit.modes
        shape = self.data.grid.shape
        modes = (modes / self.scale).reshape(*modes.shape[:2], *shape[:-1], -1)
        return np.split(scipy.fft.irfftn(modes, shape, self.axes), np.cumsum(ranks)[:-1])


class FourierFit(Fit):
    def __init__(
        self, spectrum: Spectrum, transforms: Sequence[Transform], ranks: Sequence[int], chosen: Array
    ) -> None:
        super().__init__(transforms, ranks, spectrum.data.weights)
        self.values, self.waves = spectrum.values.take(chosen, axis=2), spectrum.waves[:, chosen]
        self.energy = float(spectrum.data.energies.sum())
        self.slopes = -2j * np.pi * self.waves / [[axis.length] for axis in spectrum.data.grid.axes]
        self.modes = np.zeros((sum(ranks), *self.values.shape[1:]), complex)
        self.restart()

    def restart(self) -> None:
        self.restraint = 0.0  # every wave is seen, and an exact start should stay exact

    def move(self, paths: Array) -> None:
        self.symbols = [
            transform.symbol(paths[:, course], self.waves)
            if isinstance(transform, Shift)
            else np.ones(self.values.shape[::2], complex)
            for transform, course in zip(self.transforms, self.courses)
        ]
        self.moved_back = [(self.values * s.conj()[:, None]).reshape(len(s), -1) for s in self.symbols]
        frames = range(len(self.symbols))
        pairs = [*zip(frames, frames), *combinations(frames, 2)]
        self.overlaps = {
            (i, j): np.ascontiguousarray(self.symbols[i].conj() * self.symbols[j]) for i, j in pairs
        }

    def fit_modes(self, amplitudes: Array, sweeps: int = 1) -> None:
        (rank, fields, waves), weighted = self.modes.shape, amplitudes * self.weights[:, None]
        gram = np.empty((waves, rank, rank), complex)
        for (i, j), overlap in self.overlaps.items():
            products = weighted[:, self.spans[i], None] * amplitudes[:, None, self.spans[j]]
            block = _real_times(products.reshape(len(products), -1).T, overlap).T.reshape(
                -1, *products.shape[1:]
            )
            gram[:, self.spans[i], self.spans[j]] = block
            gram[:, self.spans[j], self.spans[i]] = block.conj().swapaxes(1, 2)
        gram += self.ridge(amplitudes)
        right = np.vstack(
            [_real_times(weighted[:, s].T, back) for s, back in zip(self.spans, self.moved_back)]
        )
        right, modes = right.reshape(rank, fields, waves).transpose(2, 0, 1), np.zeros((waves, rank, fields))
        for _ in range(sweeps + 1):
            modes = solve_near(gram, right, modes, 1e-8)  # less would let rounding into open directions
        self.modes = np.ascontiguousarray(modes.transpose(1, 2, 0))

    def own_grams(self) -> list[Array]:
        rows = self.modes.reshape(len(self.modes), -1)
        return [_real_products(rows[span], rows[span]) for span in self.spans]

    def normal(self, amplitudes: Array | None = None) -> tuple[Array, Array]:
        count, rank = len(self.values), len(self.modes)
        size = rank + (0 if amplitudes is None else self.courses[-1].stop)
        # Each frame's atoms are its modes and their slopes; `mixes` combines them into the unknowns.
        atoms, mixes = [], list[Array]()
        for span, course in zip(self.spans, self.courses):
            modes, sloped = (
                self.modes[span],
                range(course.stop - course.start if amplitudes is not None else 0),
            )
            atoms.append(np.concatenate([modes, *(modes * self.slopes[axis] for axis in sloped)]))
            mix = np.zeros((count, 1 + len(sloped), len(modes), size))
            mix[:, 0, :, span] = np.eye(len(modes))
            for axis in sloped:
                assert amplitudes is not None
                mix[:, 1 + axis, :, rank + course.start + axis] = amplitudes[:, span]
            mixes.append(mix.reshape(count, -1, size))
        gram, right = np.zeros((count, size, size)), np.zeros((count, size))
        for (i, j), overlap in self.overlaps.items():
            products = np.einsum("afk,bfk->abk", atoms[i], atoms[j].conj())
            block = _real_products(overlap, products.reshape(-1, overlap.shape[1])).reshape(
                -1, *products.shape[:2]
            )
            block = mixes[i].swapaxes(1, 2) @ block @ mixes[j]
            gram += block if i == j else block + block.swapaxes(1, 2)
        for back, stack, joiner in zip(self.moved_back, atoms, mixes):
            right += np.einsum("ta,tas->ts", _real_products(back, stack.reshape(len(stack), -1)), joiner)
        return gram, right

    def misfit(self, amplitudes: Array) -> float:
        rest = self.values.copy()
        for span, symbol in zip(self.spans, self.symbols):
            modes = self.modes[span]
            rest -= (
                _real_times(amplitudes[:, span], modes.reshape(len(modes), -1)).reshape(rest.shape)
                * symbol[:, None]
            )
        parts = rest.reshape(len(rest), -1).view(float)
        return float(self.weights @ np.einsum("tk,tk->t", parts, parts))


def _real_times(real: Array, waves: Array) -> Array:
    """A real matrix times a complex one, at the cost of real arithmetic."""
    return (real @ np.ascontiguousarray(waves).view(float)).view(complex)


def _real_products(left: Array, right: Array) -> Array:
    """The real part of left @ right^H."""
    return np.ascontiguousarray(left).view(float) @ np.ascontiguousarray(right).view(float).T
