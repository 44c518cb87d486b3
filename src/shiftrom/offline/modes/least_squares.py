"""The cost of frames with given ranks, and the linear least-squares problems that it splits into.

The misfit is

    sum_t w_t ||z(t) - sum_f T_f(p_f(t)) Phi_f a_f(t)||^2.

It alone lets frames grow without bound where they cancel or no snapshot sees them. So the cost is

    (misfit + penalty * own energy) * (1 + REGULARISATION * own energy / the data's energy),

where the own energy is  sum_t w_t sum_f ||Phi_f a_f(t)||^2  on the modes' grids. This regularisation is
proportional to the misfit, so it has no effect on data that the modes fit exactly. A single step sees it as
a fixed weight on the own energy, which is the argument `regularisation` below. Here `penalty` is the paper's
gamma_1 alone; `general` adds the term of gamma_2 to its misfit.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

from scipy.linalg import block_diag

from ...core.grids import Array
from ...core.transforms.base import Transform
from ..frames import spans
from ..linalg import solve_near

REGULARISATION = 1e-2
ASSUMED_COST = 1e-3  # stands in for the relative cost until the first step has measured it
FIRM_RIDGE = 1e-8  # less would let rounding into the directions that the data leaves open

Placement = TypeVar("Placement")  # whatever a fit works out once for given paths
Modes = TypeVar("Modes")  # the modes of all frames, in the form that suits the fit


class LeastSquares(ABC, Generic[Placement, Modes]):
    """The least-squares problems of one cost. No method changes the object.

    Amplitudes are (snapshot, mode) and paths (snapshot, coordinate), with all frames in a row.
    """

    def __init__(
        self,
        transforms: Sequence[Transform],
        ranks: Sequence[int],
        weights: Array,
        energy: float,
        penalty: float = 0.0,
    ) -> None:
        self.transforms = transforms
        self.weights = weights  # (snapshot,): the w_t
        self.energy = energy  # of the data
        self.penalty = penalty
        self.rank = sum(ranks)
        # Each frame's columns of the amplitudes, and of the paths.
        self.mode_spans = spans(ranks)
        self.path_spans = spans([len(transform.coordinates) for transform in transforms])

    def regularisation_at(self, cost: float) -> float:
        """The weight on the own energy in a step from a point of this relative cost."""
        return self.penalty + REGULARISATION * cost

    def first_regularisation(self) -> float:
        """The weight on the own energy in the first step."""
        return self.regularisation_at(ASSUMED_COST)

    def ridge(self, amplitudes: Array, regularisation: float) -> Array:
        """(mode, mode): what the regularisation adds to the normal equations of the modes."""
        blocks = [(amplitudes[:, span].T * self.weights) @ amplitudes[:, span] for span in self.mode_spans]
        return regularisation * block_diag(*blocks)

    @property
    def work(self) -> float:
        """About the nanoseconds of one step. It is worked out from the sizes, so that results repeat."""
        return 0.0

    @abstractmethod
    def place(self, paths: Array) -> Placement:
        """All that depends on the paths alone, for the methods below."""

    @abstractmethod
    def best_modes(
        self, placement: Placement, amplitudes: Array, regularisation: float, guess: Modes | None = None
    ) -> Modes:
        """The modes of least cost for these amplitudes. An iterative solver begins at `guess`."""

    @abstractmethod
    def own_gram(self, modes: Modes) -> Array:
        """(mode, mode): each frame's Gram matrix on its modes' grid, as the blocks of the diagonal."""

    @abstractmethod
    def normal_equations(
        self, placement: Placement, modes: Modes, amplitudes: Array | None = None
    ) -> tuple[Array, Array]:
        """The Gram matrices (snapshot, unknown, unknown), and the products with the data (snapshot, unknown).

        They are those of the moved modes T_f(p_f) phi_fj. With `amplitudes`, the approximation's
        derivatives in the paths' coordinates follow the modes, as further unknowns.
        """

    def best_amplitudes(
        self, gram: Array, right: Array, near: Array, own_gram: Array, regularisation: float
    ) -> tuple[Array, float]:
        """The amplitudes of least cost, and any energy beside the own that the regularisation should weigh.

        `gram` (snapshot, mode, mode) is regularised already, and `right` is (snapshot, mode). What they
        leave open stays as in the amplitudes `near`. The further energy is zero but in `window`, which ties
        each snapshot's amplitudes to those of the next.
        """
        amplitudes = solve_near(gram, right[..., None], near[..., None], FIRM_RIDGE)[..., 0]
        return amplitudes, 0.0

    @abstractmethod
    def misfit(self, placement: Placement, modes: Modes, amplitudes: Array) -> float:
        """The squared distance from the data over space and time."""
