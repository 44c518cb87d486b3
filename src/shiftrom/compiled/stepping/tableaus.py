"""The Runge-Kutta methods. A new integrator is a new tableau."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.grids import Array
from ..records import Matrix, Vector


class Tableau(NamedTuple):
    """A method whose first stage is explicit, and whose last stage is the step's result."""

    a: Matrix  # (stage, stage); the diagonal is zero, or from the second stage on one number
    c: Vector
    error: Vector  # the stages' weights in the estimate of the error
    dense: Matrix  # (power, stage): y(t + theta h) = y + h sum_k theta^(k + 1) dense[k] @ slopes
    order: int  # of the estimate; zero for fixed steps
    crude_error: Vector = np.zeros(0)  # the weights of a second estimate, if that tempers the first


def _tableau(
    rows: list[list[float]], embedded: list[float] | None, order: int, bump: Array | None = None
) -> Tableau:
    """Dense output is Hermite's cubic, plus theta^2 (1 - theta)^2 times the stages weighted by `bump`."""
    size = len(rows) + 1
    a = np.array([[*row, *[0] * (size - len(row))] for row in [[], *rows]], float)
    b, (first, last) = a[-1], np.eye(size)[[0, -1]]
    dense = np.array([first, 3 * b - 2 * first - last, first + last - 2 * b, 0 * b])
    if bump is not None:
        dense += np.outer([0, 1, -2, 1], bump)
    return Tableau(a, a.sum(axis=1), b - (b if embedded is None else embedded), dense, order)


TABLEAUS = {
    "trapezoidal": _tableau([[1 / 2, 1 / 2]], None, 0),
    # Bogacki and Shampine (1989)
    "rk23": _tableau([[1 / 2], [0, 3 / 4], [2 / 9, 1 / 3, 4 / 9]], [7 / 24, 1 / 4, 1 / 3, 1 / 8], 2),
    # Dormand and Prince (1980), with Shampine's dense output (1986)
    "rk45": _tableau(
        [
            [1 / 5],
            [3 / 40, 9 / 40],
            [44 / 45, -56 / 15, 32 / 9],
            [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
            [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
            [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
        ],
        [5179 / 57600, 0, 7571 / 16695, 393 / 640, -92097 / 339200, 187 / 2100, 1 / 40],
        4,
        np.array([-12715105075, 0, 87487479700, -10690763975, 701980252875, -1453857185, 69997945])
        / [11282082432, 1, 32700410799, 1880347072, 199316789632, 822651844, 29380423],
    ),
    # Kennedy and Carpenter (2003): the L-stable implicit part of ARK4(3)6L[2]SA
    "stiff": _tableau(
        [
            [1 / 4, 1 / 4],
            [8611 / 62500, -1743 / 31250, 1 / 4],
            [5012029 / 34652500, -654441 / 2922500, 174375 / 388108, 1 / 4],
            [
                15267082809 / 155376265600,
                -71443401 / 120774400,
                730878875 / 902184768,
                2285395 / 8070912,
                1 / 4,
            ],
            [82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211, 1 / 4],
        ],
        [
            4586570599 / 29645900160,
            0,
            178811875 / 945068544,
            814220225 / 1159782912,
            -3700637 / 11593932,
            61727 / 225920,
        ],
        3,
    ),
}


@cache
def tableau(name: str) -> Tableau:
    """One of TABLEAUS, or "dop853": Hairer's method of order eight, whose numbers SciPy holds.

    Its dense output here is only cubic, so its steps should end at the times that are wanted.
    The method is in Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I.
    """
    if name != "dop853":
        return TABLEAUS[name]
    from scipy.integrate import DOP853

    rows = [list(row) for row in [*DOP853.A[1:], DOP853.B]]
    return _tableau(rows, None, 7)._replace(error=DOP853.E5, crude_error=DOP853.E3)
