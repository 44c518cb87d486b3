"""The offline stage of a family of models."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...compiled.expressions import evaluate
from ...core.errors import InputError, within
from ...core.storage import netcdf
from ...offline.basis import Basis
from ...offline.pod import Pod, UniformPod
from ...offline.shifted_pod import shifted_pod
from ...offline.training import Training
from ...problem.expressions import parse
from ..workflow.job import tell


class Family:
    """Fits each distinct basis once, and takes all ranks of POD from one decomposition."""

    def __init__(self, data: xr.DataArray) -> None:
        self.data, self.known = data, dict[str, Any]()

    def groups(self, keys: Mapping[str, Any]) -> dict[str, xr.Dataset]:
        """The basis for a model's offline keys, as it is stored."""
        basis, richer = self.bases(keys)
        tell(basis.notes)
        groups = {**basis.to_groups(), **netcdf.nest("richer", richer.to_groups() if richer else {})}
        if keys["method"] == "pod":
            singular_values = self._pod(keys).svd.singular_values
            groups["spectrum"] = xr.Dataset({"singular_value": ("index", singular_values)})
        return groups

    def bases(self, keys: Mapping[str, Any]) -> tuple[Basis, Basis | None]:
        """The model's basis, and its richer one."""
        keys = dict(keys)
        richer, split = keys.pop("richer", None), keys.pop("path_per_mode", False)
        basis, finer = self._fit(keys), None
        if richer is not None:
            with within("richer"):
                more = {key: value for key, value in keys.items() if key not in ("rank", "tolerance")}
                finer = self._fit({**more, "ranks": np.atleast_1d(richer).tolist()})
        return basis.regroup([1] * sum(basis.ranks)) if split else basis, finer

    def _window(self, start: float | None) -> xr.DataArray:
        times = self.data["time"].values
        kept = times > (-np.inf if start is None else start - 1e-3 * np.diff(times).min())
        if kept.sum() < min(2, len(times)):
            raise InputError(f"should lie before the last snapshot, at t = {times[-1]:g}", ("start",))
        return self.data.isel(time=slice(int(np.argmax(kept)), None))

    def _pod(self, keys: Mapping[str, Any]) -> Pod:
        key = json.dumps([keys.get("start"), keys.get("scale"), keys.get("weights")])
        if key not in self.known:
            data = Training.of(self._window(keys.get("start")), scale=keys.get("scale"))
            unknowns = np.ones(data.values.shape[1:], bool)
            for field, end in json.loads(self.data.attrs.get("dirichlet", "[]")):
                unknowns[field, end] = False
            self.known[key] = UniformPod(data, unknowns) if keys.get("weights") == "uniform" else Pod(data)
        return self.known[key]

    def _fit(self, keys: dict[str, Any]) -> Basis:
        ranks = [keys["rank"]] if "rank" in keys else keys.get("ranks")
        if keys["method"] == "pod":
            return self._pod(keys).basis(ranks[0] if ranks else None, keys.get("tolerance"))
        if (key := json.dumps(keys)) not in self.known:
            data = self._window(keys.get("start"))
            options = {
                name: value
                for name, value in keys.items()
                if name not in ("method", "rank", "ranks", "start")
            }
            if isinstance(options.get("paths"), list):
                options["paths"] = [None if path is None else _path(path, data) for path in options["paths"]]
            self.known[key] = shifted_pod(data, ranks, **options)
        return self.known[key]


def _path(formulas: str | list[str], data: xr.DataArray) -> np.ndarray:
    """(snapshot, coordinate), from formulas in time and the parameters."""
    symbols = {
        str(name): coord.values.reshape(-1, 1)
        for name, coord in data.coords.items()
        if coord.dims in ((), ("sample",))
    }
    symbols["t"], shape = data["time"].values, (data.sizes.get("sample", 1), data.sizes["time"])
    texts = [formulas] if isinstance(formulas, str) else formulas
    columns = [np.broadcast_to(evaluate(parse(text, symbols), symbols), shape).ravel() for text in texts]
    return np.array(columns).reshape(len(texts), shape[0] * shape[1]).T
