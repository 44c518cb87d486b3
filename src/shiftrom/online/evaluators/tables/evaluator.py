"""Tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ....grids import Array
from ...ansatz import Ansatz
from ...layout import LANES, REACH, Block, Packed, Tables, padded
from ...phase import Phase
from ...program import Program
from .. import atoms
from ..base import Binding, Evaluator
from ..interpolation import midpoints, polynomials, positive
from ..products import products as make_products
from .tabulate import inner_products, tabulate


class TableEvaluator(Evaluator):
    name = "tables"

    def __init__(self, ansatz: Ansatz, stored: Mapping[str, xr.Dataset]) -> None:
        super().__init__(ansatz, stored)
        table = stored["table_0"]
        if not table.attrs["periodic"]:
            self.limits = table.attrs["start"] + table.attrs["step"] * np.array(
                [[0], [table.sizes["node"] - REACH + 1]]
            )

    @classmethod
    def precompute(cls, ansatz: Ansatz, **options: Any) -> dict[str, xr.Dataset]:
        return tabulate(ansatz)

    @property
    def error(self) -> float:
        """The largest error of interpolation that was measured, relative to the atoms' norms."""
        return max(table.attrs["error"] for name, table in self.stored.items() if name)

    def bind(self, phase: Phase, program: Program) -> Binding:
        from ...kernels import tables

        ansatz, stored = self.ansatz, [table for name, table in sorted(self.stored.items()) if name]
        keys = [atoms.from_array(table["features"].values) for table in stored]
        features = list(dict.fromkeys(key for part in keys for key in part))
        products, first = make_products(ansatz, program, features)
        registers = {key: first + index for index, key in enumerate(features)}
        everything = atoms.tangents(ansatz, range(len(ansatz.frames)))
        blocks, space = [], 0
        for table, own in zip(stored, keys):
            factor, tangents = table["factor"].values, atoms.tangents(ansatz, table["frames"].values.tolist())
            inner = padded(inner_products(factor, len(tangents)).reshape(len(factor), -1))
            columns = [first + len(features) + everything.index(tangent) for tangent in tangents] + [
                registers[key] for key in own
            ]
            block = Block(
                **{key: table.attrs[key] for key in ("weight", "plus", "minus", "start", "step", "periodic")},
                nodes=len(factor) - REACH + 1,
                tests=len(tangents),
                columns=len(columns),
                rows=[entry for entry, _ in tangents],
                scalers=[scaler for _, scaler in tangents],
                registers=columns,
                products=inner,
                stride=inner.shape[1],
                factors=padded(factor.swapaxes(1, 2)),
                caution=_caution(inner_products(factor, len(tangents))[..., : len(tangents)], phase.ridge),
            )
            blocks.append(Packed(block))
            space = max(space, inner.shape[1] + len(columns) + LANES)
        weights = np.hstack([polynomials(), polynomials(REACH - 2), positive()])
        record = Tables(products.address, [block.address for block in blocks], len(blocks), weights)
        space += 4 * REACH + 5 * ansatz.size * (ansatz.size + 1)
        return Binding(tables.rate.address, tables.residuals.address, Packed(record, products, blocks), space)


def _caution(grams: Array, ridge: float) -> Array:
    """One at the nodes around each cell where interpolation errs by a share of some eigenvalue."""
    sizes = np.sqrt(np.einsum("nii->ni", grams).max(axis=0, initial=0)) + 1e-100
    grams = grams / np.outer(sizes, sizes)
    whiten = np.linalg.inv(np.linalg.cholesky(midpoints(grams, positive()) + ridge * np.eye(len(sizes))))
    error = whiten @ midpoints(grams, polynomials() - polynomials(REACH - 2)) @ whiten.swapaxes(1, 2)
    return 1.0 * (np.convolve(np.linalg.norm(error, axis=(1, 2)) > 0.01, np.ones(REACH)) > 0)
