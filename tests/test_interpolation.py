"""Interpolation between runs, against functions that are known everywhere."""

from itertools import product

import numpy as np
import pytest

from shiftrom import InputError
from shiftrom.core.interpolation import Interpolant
from shiftrom.core.ranges import Box

RANDOM = np.random.default_rng(0)


def chebyshev(count):
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


def grid(*axes):
    return np.array(list(product(*axes)))


CORNERS = grid([0, 1], [0, 1])
LAYOUTS = {
    "chebyshev": (RANDOM.permutation(chebyshev(9))[:, None], 1e-7),
    "even": (np.linspace(0, 1, 30)[:, None], 1e-6),
    "grid": (RANDOM.permutation(grid(chebyshev(5), chebyshev(6))), 1e-3),
    "cube": (grid(*[chebyshev(4)] * 3), 2e-2),
    "scattered": (np.vstack([CORNERS, RANDOM.random((40, 2))]), 2e-2),
    "grid with a hole": (np.delete(grid(chebyshev(5), chebyshev(5)), 7, axis=0), 2e-2),
}


def smooth(table):
    return np.sin(2 * table[:, 0] + table[:, 1:].sum(axis=1))


@pytest.mark.parametrize(("nodes", "tolerance"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_smooth_function_is_met_and_a_linear_one_continued(nodes, tolerance):
    interpolant = Interpolant(nodes)
    table = np.random.default_rng(1).random((50, nodes.shape[1]))
    np.testing.assert_allclose(interpolant(nodes), np.eye(len(nodes)), atol=1e-7)
    np.testing.assert_allclose(interpolant(table) @ smooth(nodes), smooth(table), atol=tolerance)
    assert not interpolant.outside(np.vstack([table, nodes])).any()

    wide = 5 * table - 2
    np.testing.assert_allclose(interpolant(wide) @ nodes, wide, atol=1e-5)
    np.testing.assert_array_equal(interpolant.outside(wide), (abs(wide - 0.5) > 0.5).any(axis=1))
    np.testing.assert_array_equal(interpolant(wide), [interpolant(row[None])[0] for row in wide])


@pytest.mark.parametrize("nodes", [nodes for nodes, _ in LAYOUTS.values()], ids=LAYOUTS)
def test_an_omitted_run_is_predicted_by_the_others_alone(nodes):
    folds = Interpolant(nodes).folds
    assert {fold.run for fold in folds} == set(range(len(nodes)))
    for run, weights, extrapolated, _ in folds:
        assert weights[run] == 0
        np.testing.assert_allclose(weights @ nodes, nodes[run], atol=1e-6)
        assert extrapolated or not np.isin(nodes[run], [0, 1]).all()


@pytest.mark.parametrize("nodes", [np.linspace(-1, 1, 21), np.r_[-1, -0.999, np.linspace(-0.9, 1, 20)]])
def test_runges_function_does_not_oscillate(nodes):
    x = np.linspace(-1, 1, 201)
    values = Interpolant(nodes[:, None])(x[:, None]) @ (1 / (1 + 25 * nodes**2))
    np.testing.assert_allclose(values, 1 / (1 + 25 * x**2), atol=0.05)


def test_geometric_nodes_are_interpolated_in_their_logarithm():
    nodes = np.geomspace(1e-4, 1, 5)[:, None]
    assert Interpolant(nodes)([[3e-3]]) @ np.log(nodes) ** 2 == pytest.approx(np.log(3e-3) ** 2)


def test_a_range_of_decades_is_sampled_and_interpolated_in_its_logarithm():
    box = Box(np.array([1e-3, 1, 0]), np.array([1e-1, 9, 500]))
    np.testing.assert_allclose(box(np.full(3, 0.5)), [1e-2, 5, 250])
    np.testing.assert_allclose(box.slopes(np.full(3, 0.5)), [1e-2 * np.log(100), 8, 500])
    for count in (3, 5, 9, 33):
        shares = np.tile(chebyshev(count)[:, None], 3)
        np.testing.assert_allclose(Interpolant(box(shares)[:, :1]).places, shares[:, :1], atol=1e-12)
    even = np.linspace(1e-3, 1, 5)[:, None]
    assert Interpolant(even)([[0.3]]) @ even**2 == pytest.approx(0.09)


def test_a_point_is_outside_if_it_differs_where_the_runs_do_not():
    together = Interpolant([[1, 10, 7], [2, 20, 7], [3, 30, 7]])
    table = [[1.5, 15, 7], [1.5, 25, 7], [1.5, 15, 8]]
    assert together.outside(table).tolist() == [False, True, True]
    np.testing.assert_allclose(together(table)[[0, 2]], [[0.375, 0.75, -0.125]] * 2)

    single = Interpolant([[1.0, 0.0]])
    assert single([[1, 0], [1, 2]]).tolist() == [[1], [1]]
    assert single.outside([[1, 0], [1, 2]]).tolist() == [False, True]
    assert Interpolant(np.zeros((1, 0)))(np.zeros((1, 0))).tolist() == [[1]]
    assert Interpolant(CORNERS[:3]).outside([[0.4, 0.4], [0.6, 0.6]]).tolist() == [False, True]


def test_repeated_runs_are_refused():
    with pytest.raises(InputError, match="same parameters"):
        Interpolant([[1], [2], [1]])
