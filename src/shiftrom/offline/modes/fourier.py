"""The fit of shifted frames on a periodic grid, where it separates by wavenumber.

A shift multiplies the wave k by its symbol s(p, k). So the misfit is

    sum_k sum_t w_t |z_k(t) - sum_f s_f(p_f(t), k) sum_j a_fj(t) phi_fjk|^2,

and for given amplitudes, each wave of the modes solves a small system of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import scipy.fft
from scipy.linalg import block_diag

from ...core.grids import Array
from ...core.transforms.base import Transform
from ...core.transforms.shift import Shift
from ..frames import Frame, chunks
from ..linalg import solve_near
from ..training import Training
from .alternation import Solution
from .direct import DirectMethod
from .least_squares import FIRM_RIDGE, LeastSquares
from .method import Method, Task, best_start

ITERATIONS = 300  # at full effort
# Solving again from the last result takes back most of what the solver's ridge changed.
SOLVES = 2
FINAL_SOLVES = 3
# For one wave of one snapshot, and a pair of frames or of modes; see `LeastSquares.work`.
FRAME_WORK = 20
PAIR_WORK = 1
WEAK = 1e-14  # the share of the energy in the waves that an iteration leaves to the final fit
ROUNDING = 1e-31  # the share of the energy in the waves that are not fitted at all


class Spectrum:
    """The real Fourier transform of the data, scaled so that sums of squares are squared L2 norms."""

    def __init__(self, data: Training) -> None:
        self.data = data
        grid = data.grid
        self.axes = tuple(range(-len(grid.shape), 0))
        self.waves = _wavenumbers(grid.shape)  # (axis, wave)
        # Most waves stand for their conjugates too, which the real transform leaves out.
        paired = (self.waves[-1] > 0) & (2 * self.waves[-1] < grid.shape[-1])
        self.scale = np.sqrt((1 + paired) * grid.weights.flat[0] / grid.size)
        transformed = scipy.fft.rfftn(data.values, axes=self.axes)
        self.values = transformed.reshape(*data.values.shape[:2], -1)  # (snapshot, field, wave)
        self.values *= self.scale

        parts = self.values.view(float)
        energies = np.einsum("t,tfk,tfk->k", data.weights, parts, parts).reshape(-1, 2).sum(axis=1)
        weakest_first = np.argsort(energies)
        share = np.cumsum(energies[weakest_first]) / energies.sum()
        # The indices of the waves that are iterated on, and of all that are fitted.
        self.strong = np.sort(weakest_first[share > WEAK])
        self.significant = np.sort(weakest_first[share > ROUNDING])

    def on_grid(self, modes: Array) -> Array:
        """(mode, field, *grid) from (mode, field, wave)."""
        shape = self.data.grid.shape
        unscaled = (modes / self.scale).reshape(*modes.shape[:2], *shape[:-1], -1)
        return scipy.fft.irfftn(unscaled, shape, self.axes)


def _wavenumbers(shape: tuple[int, ...]) -> Array:
    """(axis, wave): whole numbers, in the order of the flattened real transform."""
    numbers: list[Array] = [np.fft.fftfreq(points, 1 / points) for points in shape[:-1]]
    numbers.append(np.arange(shape[-1] // 2 + 1))
    return np.rint(np.meshgrid(*numbers, indexing="ij")).astype(np.int64).reshape(len(shape), -1)


class FourierMethod(Method):
    """Iterates on the strong waves, and then fits the modes to all waves once."""

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(self.data)

    def applies(self, task: Task) -> bool:
        return task.plain_shifts and self.data.periodic_without_gaps

    def frames(self, task: Task) -> list[Frame]:
        fit = FourierFit(self.spectrum, task.transforms, task.ranks, self.spectrum.strong)
        start = task.start
        if start is None:
            start = best_start(self.data, task, fit, fit.moved_back(np.hstack(task.paths)))
        solution = self.iterate(task, fit, start, ITERATIONS)
        if len(task.ranks) == 1:  # for its refined path, the best frame is known exactly
            return DirectMethod(self.data).frames(replace(task, paths=[solution.paths]))
        modes = self._modes_from_all_waves(task, solution, fit.regularisation_at(solution.cost))
        return self.assemble(fit, solution, [modes[span] for span in fit.mode_spans])

    def _modes_from_all_waves(self, task: Task, solution: Solution[Array], regularisation: float) -> Array:
        """(mode, field, *grid), for all frames in a row."""
        spectrum = self.spectrum
        modes = np.zeros((sum(task.ranks), *spectrum.values.shape[1:]), complex)
        for part in chunks(len(spectrum.significant), len(spectrum.values) * len(task.ranks)):
            waves = spectrum.significant[part]
            fit = FourierFit(spectrum, task.transforms, task.ranks, waves)
            placement = fit.place(solution.paths)
            modes[..., waves] = fit.best_modes(
                placement, solution.amplitudes, regularisation, solves=FINAL_SOLVES
            )
        return spectrum.on_grid(modes)


@dataclass(frozen=True, eq=False)
class Phases:
    """What the paths do to each wave. The lists have one entry a frame."""

    symbols: list[Array]  # (snapshot, wave): s_f
    moved_back: list[Array]  # (snapshot, field * wave): conj(s_f) z
    overlaps: dict[tuple[int, int], Array]  # (snapshot, wave): conj(s_f) s_g, for the frames f <= g


class FourierFit(LeastSquares[Phases, Array]):
    """The misfit in the waves with the indices `chosen`. Modes are complex: (mode, field, wave)."""

    def __init__(
        self, spectrum: Spectrum, transforms: Sequence[Transform], ranks: Sequence[int], chosen: Array
    ) -> None:
        data = spectrum.data
        super().__init__(transforms, ranks, data.weights, float(data.energies.sum()))
        self.values = spectrum.values.take(chosen, axis=2)  # (snapshot, field, wave)
        self.waves = spectrum.waves[:, chosen]  # (axis, wave)
        lengths = np.array([[axis.length] for axis in data.grid.axes])
        self.slopes = -2j * np.pi * self.waves / lengths  # (axis, wave): ds/dp over s

    @property
    def work(self) -> float:
        count, fields, waves = self.values.shape
        frames = len(self.transforms)
        return waves * count * (FRAME_WORK * frames * (frames + fields) + PAIR_WORK * self.rank**2)

    def first_regularisation(self) -> float:
        return 0.0  # every wave is seen, and an exact start should stay exact

    def place(self, paths: Array) -> Phases:
        symbols = [
            self._symbol(transform, paths[:, span])
            for transform, span in zip(self.transforms, self.path_spans)
        ]
        moved_back = [(self.values * symbol.conj()[:, None]).reshape(len(paths), -1) for symbol in symbols]
        frames = range(len(symbols))
        pairs = [*zip(frames, frames), *combinations(frames, 2)]
        overlaps = {(f, g): np.ascontiguousarray(symbols[f].conj() * symbols[g]) for f, g in pairs}
        return Phases(symbols, moved_back, overlaps)

    def _symbol(self, transform: Transform, path: Array) -> Array:
        if isinstance(transform, Shift):
            return transform.symbol(path, self.waves)
        return np.ones((len(path), self.waves.shape[1]), complex)

    def moved_back(self, paths: Array) -> list[Array]:
        """For each frame the data moved back, as a real matrix (snapshot, value)."""
        return [_as_real(values) for values in self.place(paths).moved_back]

    def best_modes(
        self,
        placement: Phases,
        amplitudes: Array,
        regularisation: float,
        guess: Array | None = None,
        solves: int = SOLVES,
    ) -> Array:
        """For each wave, solve  sum_j (sum_t w conj(s_i) s_j a_i a_j) phi_j = sum_t w conj(s_i) a_i z."""
        count, fields, waves = self.values.shape
        weighted = amplitudes * self.weights[:, None]

        gram = np.empty((waves, self.rank, self.rank), complex)
        for (f, g), overlap in placement.overlaps.items():
            rows = self.mode_spans[f]
            columns = self.mode_spans[g]
            products = weighted[:, rows, None] * amplitudes[:, None, columns]  # (snapshot, mode, mode)
            block = _real_times(products.reshape(count, -1).T, overlap).T.reshape(waves, *products.shape[1:])
            gram[:, rows, columns] = block
            gram[:, columns, rows] = block.conj().swapaxes(1, 2)
        gram += self.ridge(amplitudes, regularisation)

        right = np.vstack(
            [
                _real_times(weighted[:, span].T, back)
                for span, back in zip(self.mode_spans, placement.moved_back)
            ]
        )
        right = right.reshape(self.rank, fields, waves).transpose(2, 0, 1)

        modes = np.zeros((waves, self.rank, fields))
        for _ in range(solves):
            modes = solve_near(gram, right, modes, FIRM_RIDGE)
        return np.ascontiguousarray(modes.transpose(1, 2, 0))

    def own_gram(self, modes: Array) -> Array:
        rows = modes.reshape(self.rank, -1)
        return block_diag(*(_real_products(rows[span], rows[span]) for span in self.mode_spans))

    def normal_equations(
        self, placement: Phases, modes: Array, amplitudes: Array | None = None
    ) -> tuple[Array, Array]:
        count, _, waves = self.values.shape
        shapes, mixes = zip(*(self._shapes(f, modes, amplitudes) for f in range(len(self.transforms))))
        unknowns = mixes[0].shape[-1]

        gram = np.zeros((count, unknowns, unknowns))
        for (f, g), overlap in placement.overlaps.items():
            by_wave = np.einsum("afk,bfk->abk", shapes[f], shapes[g].conj())
            products = _real_products(overlap, by_wave.reshape(-1, waves))
            products = products.reshape(count, len(shapes[f]), len(shapes[g]))  # of the moved shapes
            block = mixes[f].swapaxes(1, 2) @ products @ mixes[g]
            if f != g:
                block = block + block.swapaxes(1, 2)
            gram += block

        right = np.zeros((count, unknowns))
        for back, stack, mix in zip(placement.moved_back, shapes, mixes):
            with_data = _real_products(back, stack.reshape(len(stack), -1))  # (snapshot, shape)
            right += np.einsum("ta,tas->ts", with_data, mix)
        return gram, right

    def _shapes(self, frame: int, modes: Array, amplitudes: Array | None) -> tuple[Array, Array]:
        """A frame's shapes (shape, field, wave), and their mix (snapshot, shape, unknown) in each unknown.

        The shapes are its modes and, with `amplitudes`, their slopes along each axis. An amplitude takes
        one mode, and a path's coordinate takes the slopes times the amplitudes.
        """
        span = self.mode_spans[frame]
        own = modes[span]
        count = len(self.values)
        if amplitudes is None:
            mix = np.zeros((count, len(own), self.rank))
            mix[:, :, span] = np.eye(len(own))
            return own, mix
        axes = len(self.transforms[frame].coordinates)
        unknowns = self.rank + self.path_spans[-1].stop
        first_coordinate = self.rank + self.path_spans[frame].start
        mix = np.zeros((count, 1 + axes, len(own), unknowns))
        mix[:, 0, :, span] = np.eye(len(own))
        for axis in range(axes):
            mix[:, 1 + axis, :, first_coordinate + axis] = amplitudes[:, span]
        shapes = np.concatenate([own, *(own * slope for slope in self.slopes[:axes])])
        return shapes, mix.reshape(count, -1, unknowns)

    def misfit(self, placement: Phases, modes: Array, amplitudes: Array) -> float:
        remainder = self.values.copy()
        rows = modes.reshape(self.rank, -1)
        for span, symbol in zip(self.mode_spans, placement.symbols):
            part = _real_times(amplitudes[:, span], rows[span]).reshape(remainder.shape)
            part *= symbol[:, None]
            remainder -= part
        numbers = _as_real(remainder.reshape(len(remainder), -1))
        return float(self.weights @ np.einsum("tk,tk->t", numbers, numbers))


def _as_real(matrix: Array) -> Array:
    """A complex matrix with its real and imaginary parts as neighbouring columns."""
    return np.ascontiguousarray(matrix).view(float)


def _real_times(real: Array, matrix: Array) -> Array:
    """A real matrix times a complex one, at the cost of real arithmetic."""
    return (real @ _as_real(matrix)).view(complex)


def _real_products(left: Array, right: Array) -> Array:
    """The real part of left @ right^H."""
    return _as_real(left) @ _as_real(right).T
