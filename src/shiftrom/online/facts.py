"""The summary of a model, projected or interpolated."""

from collections.abc import Sequence

import xarray as xr

from ..offline.basis import Basis


def model_facts(
    basis: Basis, evaluator: str, accuracy: float, validation: xr.Dataset | None, notes: Sequence[str]
) -> list[tuple[str, str]]:
    measured = "not measured against full runs"
    if validation is not None and validation["error"].size:
        errors = validation["error"]
        measured = f"{errors.values.max():.3g} at the worst of {errors.sizes['sample']} points"
    facts = [("ranks", str(basis.ranks)), ("evaluator", evaluator), ("grid", str(basis.layout.grid))]
    for name, values in basis.layout.parameters.items():
        low, high = values.min(), values.max()
        facts.append((f"trained on {name}", f"{low:g}" if low == high else f"{low:g} to {high:g}"))
    facts += [("accuracy asked", f"{accuracy:g}"), ("error", measured)]
    return facts + [("note", note) for note in notes]
