"""The evaluator whose operators are interpolated from the tables of `tabulate`."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import xarray as xr

from .....compiled.records import Packed, padded, zeros
from .....core.grids import Array
from .....problem.native.cost import CALL, SCALAR, streaming_cost
from ....transformations.interpolation import REACH, midpoints, polynomials, positive
from ...ansatz import Ansatz
from ...evaluator import Binding, Evaluator, Work, Workspace, normal_equations_cost
from ...phase.plain import RIDGE, Phase
from ..affine import affine_terms
from ..affine.registers import Registers
from .blocks import plan_blocks
from .record import Block, Tables
from .tabulate import MAX_CELLS, inner_products, tabulate

CAUTION = 0.01  # the share of an eigenvalue of the Gram matrix by which interpolation may err
# The tables' error is the largest of any product at any path, and a solve feels only a small share of it.
# So it may be some times the basis's own error, within two limits.
BASIS_ERRORS = 10
LEAST_ALLOWANCE, MOST_ALLOWANCE = 1e-4, 1e-2


class TableEvaluator(Evaluator):
    name = "tables"

    def __init__(self, ansatz: Ansatz, stored: Mapping[str, xr.Dataset]) -> None:
        super().__init__(ansatz, stored)
        self.tables = [table for name, table in sorted(stored.items()) if name]
        first = stored["table_0"]
        if not first.attrs["periodic"]:
            cells = first.sizes["node"] - REACH + 1
            self.limits = first.attrs["start"] + first.attrs["step"] * np.array([[0], [cells]])

    @classmethod
    def count_work(cls, ansatz: Ansatz) -> Work:
        """The precomputation is that of a table with a node at each grid point, which is usual."""
        rate, residual, precomputation = normal_equations_cost(ansatz), 0.0, 0.0
        for block in plan_blocks(ansatz):
            tangents = len(affine_terms.tangents(ansatz, block.members))
            rank = sum(ansatz.frames[member].rank for member in block.members)
            columns = tangents + affine_terms.feature_count(ansatz, rank)
            products = tangents * columns
            rate += (
                4 * CALL + (2 * REACH + 1) * products + SCALAR * (columns + 2 * tangents**2) + CALL * tangents
            )
            residual += 4 * CALL + REACH * (CALL + streaming_cost(columns**2))
            nodes = min(ansatz.problem.grid.size, MAX_CELLS) if block.varies else 1
            precomputation += nodes * affine_terms.factor_cost(ansatz, columns)
        return Work(rate, residual, precomputation)

    @classmethod
    def precompute(cls, ansatz: Ansatz) -> dict[str, xr.Dataset]:
        return tabulate(ansatz)

    @property
    def error(self) -> float:
        """The largest error of interpolation that was measured, relative to the terms' norms."""
        return max(table.attrs["error"] for table in self.tables)

    @property
    def flaw(self) -> str | None:
        if self.error <= np.clip(BASIS_ERRORS * self.ansatz.basis.error, LEAST_ALLOWANCE, MOST_ALLOWANCE):
            return None
        return f"the finest tables err by {self.error:.1e} between their nodes, since the modes are too rough"

    @cached_property
    def _features(self) -> dict[affine_terms.Feature, int]:
        """The features of all tables, each with its number."""
        features = [
            feature for table in self.tables for feature in affine_terms.from_array(table["features"].values)
        ]
        return {feature: number for number, feature in enumerate(dict.fromkeys(features))}

    @cached_property
    def _registers(self) -> Registers:
        return Registers(self.ansatz, list(self._features))

    @cached_property
    def _blocks(self) -> list[Block]:
        return [self._block(table) for table in self.tables]

    def _block(self, table: xr.Dataset) -> Block:
        registers, factor = self._registers, table["factor"].values
        tangents = affine_terms.tangents(self.ansatz, table["frames"].values.tolist())
        features = affine_terms.from_array(table["features"].values)
        tangent_registers = [registers.first_tangent + registers.tangents.index(term) for term in tangents]
        feature_registers = [registers.first_feature + self._features[term] for term in features]
        products = inner_products(factor, len(tangents))
        return Block(
            **{key: table.attrs[key] for key in ("weight", "plus", "minus", "start", "step", "periodic")},
            cells=len(factor) - REACH + 1,
            entries=[entry for entry, _ in tangents],
            scalers=[scaler for _, scaler in tangents],
            registers=tangent_registers + feature_registers,
            products=padded(products.reshape(len(factor), -1)),
            factors=padded(factor.swapaxes(1, 2)),
            caution=_caution(products[..., : len(tangents)]),
        )

    def bind(self, phase: Phase, space: Workspace) -> Binding:
        from . import kernels

        products = self._registers.record(space)
        tables = Tables(
            products=products,
            phase=space.phase,
            points=space.points,
            blocks=self._blocks,
            polynomials=polynomials(),
            crude_polynomials=polynomials(REACH - 2),
            positive_polynomials=positive(),
            weights=zeros(REACH),
            crude_weights=zeros(REACH),
            interpolated=zeros(max(block.products.shape[1] for block in self._blocks)),
            scalars=zeros(max(len(block.registers) for block in self._blocks)),
        )
        packed = Packed(tables)
        return Binding(kernels.rate.on(packed), kernels.residuals.on(packed), products.symbols)


def _caution(grams: Array) -> Array:
    """One at the nodes around each cell where interpolation may make the Gram matrix indefinite."""
    sizes = np.sqrt(np.einsum("nii->ni", grams).max(axis=0, initial=0)) + 1e-100
    grams = grams / np.outer(sizes, sizes)
    definite = midpoints(grams, positive()) + RIDGE * np.eye(len(sizes))
    whiten = np.linalg.inv(np.linalg.cholesky(definite))
    error = whiten @ midpoints(grams, polynomials() - polynomials(REACH - 2)) @ whiten.swapaxes(1, 2)
    risky = np.linalg.norm(error, axis=(1, 2)) > CAUTION
    return 1.0 * (np.convolve(risky, np.ones(REACH)) > 0)
