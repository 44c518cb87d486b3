import numpy as np
import pytest
from cases import bump

import shiftrom as sr
from shiftrom.core.grids import Axis, Grid
from shiftrom.core.transforms.shift import PreparedShift, Shift
from shiftrom.core.transforms.warps import Rotation, ShiftStretch


def grid(*periodic, points=40):
    return Grid(tuple(Axis(name, 0, 1 / points, points, wraps) for name, wraps in zip("xy", periodic)))


@pytest.mark.parametrize(
    "transform",
    [
        *(
            Shift(grid(*kinds), lagrange=lagrange)
            for kinds in ([True], [False], [True, False])
            for lagrange in (False, True)
        ),
        *(ShiftStretch(grid(wraps)) for wraps in (True, False)),
        *(Rotation(grid(wraps, wraps), (0.4, 0.5)) for wraps in (True, False)),
    ],
)
def test_adjoint_and_derivative(transform):
    assert max(sr.check_transform(transform).values()) < 1e-6


@pytest.mark.parametrize("method", ["adjoint", "derivative"])
def test_the_checker_names_a_wrong_method(method):
    wrong = type("Wrong", (Shift,), {method: lambda self, p, z: 1.01 * getattr(Shift, method)(self, p, z)})
    with pytest.raises(sr.InputError, match=f"Wrong.{method}"):
        sr.check_transform(wrong(grid(True)))


def test_the_fourier_shift_is_exact_and_towards_larger_x():
    shift = Shift(grid(True, points=100))
    x = shift.grid.mesh[0]
    np.testing.assert_allclose(shift.apply([1.2345], bump(x)), bump(x - 1.2345), atol=1e-10)


@pytest.mark.parametrize(("wraps", "lagrange"), [(True, True), (False, True), (False, False)])
def test_cubic_shifts_have_order_four(wraps, lagrange):
    errors = []
    for points in (100, 200):
        shift, p = Shift(grid(wraps, points=points), lagrange=lagrange), 0.05 + 0.3 / points
        moved = shift.apply([p], np.sin(2 * np.pi * shift.mode_grid.mesh[0]))
        errors.append(abs(moved - np.sin(2 * np.pi * (shift.grid.mesh[0] - p))).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.1)


def test_stretch_and_rotation_move_what_they_say():
    line, plane = ShiftStretch(grid(True, points=200)), Rotation(grid(True, True, points=80))
    x = line.grid.mesh[0]
    np.testing.assert_allclose(line.apply([0.7, np.log(0.5)], bump(x)), bump(x - 0.7, 0.05), atol=1e-5)
    x, y = plane.grid.mesh
    np.testing.assert_allclose(
        plane.apply([np.pi / 2], bump(x - 0.2) * bump(y)), bump(x) * bump(y - 0.2), atol=1e-3
    )


@pytest.mark.parametrize("periodic", [(False, False, False), (True, False, True), (False, True, True)])
def test_a_prepared_shift_moves_a_function_in_single_precision_and_has_its_transpose(periodic):
    box = Grid(tuple(Axis(name, 0, 1 / 16, 16, wraps) for name, wraps in zip("xyz", periodic)))
    random = np.random.default_rng(0)
    path = random.uniform(-0.2, 0.2, (3, 3))
    shift = PreparedShift(Shift(box).covering(path), path, np.float32)

    def wave(mesh):
        return np.prod(np.cos(2 * np.pi * mesh), axis=-4)

    mode = wave(shift.transform.mode_grid.mesh)[None]
    coefficients = shift.coefficients(mode).astype(np.float32)
    seen = shift.forward(coefficients)
    assert seen.dtype == np.float32
    np.testing.assert_allclose(seen, wave(box.mesh - path[..., None, None, None]), atol=3e-4)
    np.testing.assert_allclose(shift.at_nodes(coefficients), mode, atol=1e-6)
    values = (seen + random.normal(size=seen.shape)).astype(np.float32)
    assert np.vdot(seen, values) == pytest.approx(np.sum(coefficients * shift.transposed(values)), 1e-4)
