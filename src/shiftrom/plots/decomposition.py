"""The figure of a decomposition: the data with its paths, each frame, what remains, and error by rank."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..core.figures import plain
from ..offline.basis import Basis
from .style import METHODS, panels, picture
from .transport import draw_path, frame_colour, last_view


def decomposition(data: xr.DataArray, basis: Basis, errors: pd.DataFrame) -> Figure:
    """`errors` has the columns rank, shifted_pod and pod."""
    count = len(basis.frames) + 3
    columns = 2 if count == 4 else 3
    figure, axes = panels(-(-count // columns), columns, 2.7, 3.4 * columns)
    thin = {dim: -(-size // 600) for dim, size in data.sizes.items() if dim in ("time", "x", "y")}
    paths, rest = basis.paths.isel(sample=0, missing_dims="ignore"), data.thin(thin)
    picture(axes[0], last_view(rest), f"Data ({plain(basis.layout.fields[0])}) and paths")
    for index, (frame, rank) in enumerate(zip(basis.frames, basis.ranks)):
        part = basis.reconstruct(index).thin(thin)
        rest = rest - part.values
        picture(
            axes[1 + index],
            last_view(part),
            f"Frame {index + 1}: rank {rank}{'' if frame.path.size else ', at rest'}",
        )
        if np.any(paths.values[:, index, : len(basis.layout.grid.axes)]):
            for panel in (axes[0], axes[1 + index]):
                draw_path(panel, part, paths[:, index], frame_colour(index))
    picture(axes[count - 2], last_view(rest), f"Remaining error ({basis.error:.2g})", True)
    for method, style in (("shifted_pod", "o-"), ("pod", ".-")):
        axes[count - 1].semilogy(
            errors["rank"],
            errors[method].where(errors[method] > 0),
            style,
            label=METHODS[method][0],
            color=METHODS[method][1],
        )
    axes[count - 1].set(title="Relative error", xlabel="total rank")
    axes[count - 1].xaxis.get_major_locator().set_params(integer=True)
    axes[count - 1].legend()
    for unused in axes[count:]:
        unused.set_axis_off()
    return figure
