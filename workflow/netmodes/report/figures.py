"""`plot`: the figure of one network or component. The report draws the same panels."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from netmodes.connections.results import is_fitted
from netmodes.edges import require_all_edges
from netmodes.errors import InputError, listing
from netmodes.report import network_curves as curves
from netmodes.report.brain import connection_panels
from netmodes.report.component_curves import course_panels
from netmodes.report.components import Nodes
from netmodes.report.curves import spectrum_panel
from netmodes.report.gallery import Panel, compose
from netmodes.report.labels import change_label, metric_of


def plot(result: xr.Dataset, *, nodes: xr.Dataset | None = None) -> Figure:
    """Draw a network or a component, as the report does.

    Parameters
    ----------
    result : xarray.Dataset
        One network, as in ``networks.sel(network=0)``; or one component, as in
        ``model.sel(component=0)``. Those of `find_networks` and `fit_cp` will do. A network from
        `load` is drawn by its connections, and any other by its bundles.
    nodes : xarray.Dataset, optional
        A subject's ``parcels.nc``, for the positions of parcels that are not Desikan's, and to
        draw a component's edges in bundles.

    Returns
    -------
    matplotlib.figure.Figure
        With a subfigure for each panel. It is pyplot's, so it shows in a notebook or with
        ``pyplot.show()``, and its ``savefig`` writes PDF, SVG or PNG.
    """
    from matplotlib import pyplot

    one, known = single(result), Nodes.of(nodes)
    if "bundle" in one:
        return compose(network_figure(one, known), pyplot.figure)
    bundles = None if one.get("noise_floor", False) else known.bundles(one["spatial"])
    return compose(component_figure(one, known, bundles, course_panels(one)), pyplot.figure)


def single(result: Any) -> xr.Dataset:
    """`result` in memory, if it is one network or component."""
    if not isinstance(result, xr.Dataset) or "spatial" not in result:
        raise InputError(
            "Need one network or component with all its variables, such as "
            f"networks.sel(network=0), not this {type(result).__name__}."
        )
    for dim in result["spatial"].dims:
        if dim not in ("edge", "node"):
            if not result.sizes[dim]:
                raise InputError(f"This result has no {dim}: none was found.")
            if result.sizes[dim] > 1:
                raise InputError(
                    f"Choose one {dim} of {listing(result[dim].values)}, as with "
                    f".sel({dim}={result[dim].values.tolist()[0]!r})."
                )
            result = result.isel({dim: 0})
    if "edge" in result.dims:
        require_all_edges(result)
    return result.compute()


def network_figure(network: xr.Dataset, nodes: Nodes) -> list[Panel]:
    """Return where it lies, and then its course over time or over frequency."""
    if is_fitted(network):
        panels = connection_panels(network, nodes.places)
    else:
        panels = nodes.panels(network["spatial"], network["bundle"].values)
    return panels + course_figure(network, "network")


def course_figure(network: xr.Dataset, marked: str) -> list[Panel]:
    """Return the panels of a network's or a hypothesis's values. Its times are called `marked`."""
    metric = metric_of(network)
    if "by_freq" in network:
        return curves.state_panels(network, metric)
    panels = [
        curves.change_panel(network, change_label(network, of_group=True)),
        curves.course_panel(network, f"{metric} at its edges", marked),
    ]
    if "amplitude" in network:
        panels.append(curves.amplitude_panel(network, marked))
    return [*panels, curves.effects_panel(network, change_label(network))]


def component_figure(
    component: xr.Dataset, nodes: Nodes, bundles: np.ndarray | None, courses: list[Panel]
) -> list[Panel]:
    """Its edges or its map, the first of its `courses`, its spectrum, and the other courses."""
    spectrum = [spectrum_panel(component["spectral"])] if "spectral" in component else []
    return [*nodes.panels(component["spatial"], bundles), *courses[:1], *spectrum, *courses[1:]]
