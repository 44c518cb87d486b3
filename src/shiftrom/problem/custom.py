"""Right-hand sides that come from a user's own solver: sparse matrices, or a function."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from ..compiled.expressions import ONE, Expr, symbol
from ..core.axes import AXES
from ..core.errors import InputError, within
from ..core.grids import Array
from .expressions import field
from .language import Language
from .operators import MAX_DENSE, MatrixOperator
from .terms import Term


def matrices(rhs: Any, size: int) -> dict[str, sparse.csr_array]:
    """One matrix, or a mapping from coefficients to matrices, checked and copied."""
    found = {}
    for coefficient, given in (rhs if isinstance(rhs, Mapping) else {"1": rhs}).items():
        real = (sparse.issparse(given) or isinstance(given, np.ndarray)) and given.dtype.kind in "fiu"
        if not real or given.shape != (size, size):
            raise InputError(f"should be a function, or real matrices of the shape {(size, size)}", ("rhs",))
        found[str(coefficient)] = sparse.csr_array(given, dtype=float, copy=True)
        if not np.isfinite(found[str(coefficient)].data).all():
            raise InputError("holds entries that are not finite", ("rhs",))
    return found


def matrix_terms(
    given: Mapping[str, sparse.csr_array], fields: Sequence[str], language: Language
) -> tuple[list[Term], dict[Any, MatrixOperator]]:
    """A term for each block that is not empty, and the operators of their nodes."""
    terms, operators = [], {}
    for text, matrix in given.items():
        with within("rhs", text):
            coefficient, points = language.coefficient(text), matrix.shape[0] // len(fields)
        for i, j in np.ndindex(len(fields), len(fields)):
            if (block := matrix[i * points : (i + 1) * points, j * points : (j + 1) * points]).nnz:
                operators[text, i, j] = MatrixOperator(block)
                body = Expr("matrix", (field(fields[j]),), (text, i, j))
                terms.append(Term(fields[i], 1.0, coefficient, body, language.axes))
    return terms, operators


def function_terms(fields: Sequence[str]) -> list[Term]:
    """Terms that stand for an unknown function, which may depend on all fields and on space."""
    body = Expr("call", (*(field(name) for name in fields), symbol(AXES[0])))
    return [Term(name, 1.0, ONE, body) for name in fields]


def call(function: Callable[..., Any], t: float, u: Array, parameters: Mapping[str, float]) -> Array:
    """`u` is (field, *grid), and so is the result, flattened."""
    rate = np.asarray(function(t, u.copy(), dict(parameters)))
    if rate.size != u.size or rate.dtype.kind not in "fiu":
        raise InputError(
            f"should return real numbers of the shape {u.shape}, not {rate.dtype} of {rate.shape}", ("rhs",)
        )
    return rate.astype(float).ravel()


def difference_jacobian(rate: Callable[[Array], Array], u: Array) -> sparse.csr_array:
    """The Jacobian of a function of which nothing is known, by forward differences."""
    if u.size > MAX_DENSE:
        raise InputError(
            f"implicit steps with a function take up to {MAX_DENSE} unknowns; use an explicit integrator",
            ("rhs",),
        )
    base, step = rate(u), 1e-7 * (abs(u).max() or 1.0)
    return sparse.csr_array(
        np.array([rate(u + step * (np.arange(u.size) == k)) - base for k in range(u.size)]).T / step
    )


def to_dataset(text: str, matrix: sparse.csr_array) -> xr.Dataset:
    entries = matrix.tocoo()
    columns = {"row": entries.row, "column": entries.col, "value": entries.data}
    return xr.Dataset(
        {name: ("entry", column) for name, column in columns.items()},
        attrs={"coefficient": text, "size": matrix.shape[0]},
    )


def from_dataset(stored: xr.Dataset) -> tuple[str, sparse.csr_array]:
    places = stored["row"].values, stored["column"].values
    return stored.attrs["coefficient"], sparse.csr_array(
        (stored["value"].values, places), (int(stored.attrs["size"]),) * 2
    )
