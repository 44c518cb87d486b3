"""The evaluator whose operators are constant."""

import math

from ..layout import BATCH, Reals, Tensors
from .machine import load_state, multiply, multiply_batch, own_space, read_products
from .native import RATE, RESIDUALS, add_product, at, helper, kernel, mix, mix_batch, read_model, reader
from .phase import path_velocity

read_tensors = reader(Tensors)


@helper
def _dot(u: Reals, v: Reals, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += u[i] * v[i]
    return total


@kernel(RATE)
def rate(where: int, work: Reals, t: float, y: Reals, out: Reals) -> None:
    model = read_model(where)
    tensors = read_tensors(model.data)
    products, r, q = read_products(tensors.products), model.rank, model.size - model.rank
    features, forces = multiply(products, load_state(model, work, t, y)), own_space(model, work)
    mix(forces, tensors.forces, tensors.force_rows, features, products.features)
    for k in range(r):
        out[k] = forces[k]
    if q:
        moved = at(forces, tensors.force_rows)
        system = at(moved, tensors.coupling_rows)
        mix(moved, tensors.couplings, tensors.coupling_rows, y, r)
        for i in range(q):
            for j in range(q):
                system[i * q + j] = _dot(y, at(moved, (2 * q + i * q + j) * r), r)
                system[q * q + q + i * q + j] = _dot(at(moved, i * r), at(moved, (q + j) * r), r)
            system[q * q + i] = _dot(y, at(forces, (1 + i) * r), r)
            system[2 * q * q + q + i] = _dot(at(moved, i * r), forces, r)
        path_velocity(model, work, y, system, at(out, r))
        for i in range(q):
            for k in range(r):
                out[k] -= moved[(q + i) * r + k] * out[r + i]


@kernel(RESIDUALS)
def residuals(where: int, work: Reals, count: int, out: Reals) -> None:
    model = read_model(where)
    tensors = read_tensors(model.data)
    products, row = read_products(tensors.products), own_space(model, work)
    columns = products.features + products.tangents
    first = at(multiply_batch(model, products, work), (products.first + products.monomials) * BATCH)
    for k in range(BATCH):
        out[k] = 0
    for i in range(tensors.factor_rows):
        mix_batch(row, at(first, i * BATCH), BATCH, at(tensors.factor, i * columns + i), columns - i)
        add_product(out, row, row)
    for k in range(BATCH):
        out[k] = math.sqrt(out[k])
