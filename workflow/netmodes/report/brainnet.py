"""A network as the two text files of BrainNet Viewer (Xia et al. 2013)."""

import re
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.spatial.distance import squareform

from netmodes import store
from netmodes.connectivity.edges import node_names
from netmodes.errors import InputError
from netmodes.report.brain import SHOWN, positions_of
from netmodes.report.figures import single


def to_brainnet(
    result: xr.Dataset, stem: str | Path, *, nodes: xr.Dataset | None = None
) -> tuple[Path, Path]:
    """Write a network or a component as ``<stem>.node`` and ``<stem>.edge``, for BrainNet Viewer.

    Parameters
    ----------
    result, nodes
        As for `plot`. Desikan's parcels are placed as on the template, which is in MNI space.
    stem : str or Path
        The files' path, without a suffix.

    Returns
    -------
    tuple of Path
        The two files. Edges are shares of the strongest: those of a network's bundles, or a
        component's strongest 5%. A node's size is the sum of its edges, and its colour is the
        number of its strongest edge's bundle, counted from 1, or else 0.
    """
    one = single(result)
    if "edge" not in one.dims:
        raise InputError("This component is a map of nodes, and BrainNet Viewer needs edges.")
    names, spatial = node_names(one), one["spatial"].values
    positions = brain_positions(names, nodes)
    if positions is None:
        raise InputError("These nodes have no positions. Give a subject's parcels.nc as `nodes`.")
    is_strong = np.abs(spatial) >= np.quantile(np.abs(spatial), 1 - SHOWN)
    bundle = one["bundle"].values if "bundle" in one else np.where(is_strong, 0, -1)
    matrix = squareform(np.where(bundle >= 0, spatial / np.abs(spatial).max(), 0))
    colours = squareform(bundle + 1)[np.arange(len(names)), np.abs(matrix).argmax(axis=1)]
    rows = [
        [*(f"{mm:.1f}" for mm in position), str(colour), f"{size:.4f}", re.sub(r"[\s#]", ".", name)]
        for position, colour, size, name in zip(
            positions, colours, np.abs(matrix).sum(axis=1), names, strict=True
        )
    ]
    files = Path(f"{stem}.node"), Path(f"{stem}.edge")
    for file, table in zip(files, (rows, np.char.mod("%.4g", matrix).tolist()), strict=True):
        store.write_text(file, "".join("\t".join(row) + "\n" for row in table))
    return files


def brain_positions(names: list[str], places: xr.Dataset | None) -> np.ndarray | None:
    """The template's for Desikan's parcels, since a subject's own lie in no common space."""
    on_template = positions_of(names, None)
    return positions_of(names, places) if on_template is None else on_template
