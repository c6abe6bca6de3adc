"""What a section shows where the search found no network: its candidate, and the differences."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import SubFigure

from netmodes.networks.candidate import candidate_of
from netmodes.networks.design import Design
from netmodes.report.brain import node_maps_panel
from netmodes.report.components import Nodes
from netmodes.report.curves import FREQUENCY, lines_panel
from netmodes.report.figures import course_figure
from netmodes.report.gallery import BLUE, GREY, Panel, Section, Subsection, draw, p_text
from netmodes.report.labels import change_label, metric_of
from netmodes.report.network_curves import effects_panel
from netmodes.report.network_text import direction_text, place_name
from netmodes.sources.places import positions_of


def add_null_result(
    section: Section, networks: xr.Dataset, differences: xr.Dataset, nodes: Nodes, folder: Path
) -> None:
    """Open a section with its candidate and the `differences`, if the search has a candidate."""
    if (candidate := candidate_of(networks)) is not None:
        section.found[:0] = [
            _candidate_block(candidate, nodes, folder),
            _differences_block(differences, nodes, folder),
        ]


def _candidate_block(candidate: xr.Dataset, nodes: Nodes, folder: Path) -> Subsection:
    panels = nodes.panels(candidate["spatial"], candidate["bundle"].values)
    if candidate.sizes["time"] > 1:
        panels += course_figure(candidate, "candidate")
    else:
        label, change = change_label(candidate, of_group=True), {"": candidate["change"][0]}
        panels.append(lines_panel(candidate["freq"], change, FREQUENCY, label))
        panels.append(effects_panel(candidate, change_label(candidate)))
    caption = (
        "Not significant. The strongest edges, with their ghosts; the change at those edges; and "
        "each subject's effect there, which the search inflates."
    )
    text = (
        "This is the strongest change that the search met, and it is not a finding. Surrogates, in "
        f"which there is no effect, gave one as strong in {float(candidate['p']):.0%} of cases. "
        f"Its effect of {float(candidate['effect']):+.3f} {metric_of(candidate)} was chosen from "
        "all edges and frequencies, so noise alone looks much like the figure. At most, it is a "
        "hypothesis for a new study."
    )
    name = f"{place_name(candidate, candidate.sizes['time'] > 1)}, {direction_text(candidate)}"
    return Subsection(
        f"The strongest candidate is not significant: {name}, {p_text(float(candidate['p']))}",
        text=[text],
        figure=draw(folder, "candidate", caption, panels),
    )


def _differences_block(differences: xr.Dataset, nodes: Nodes, folder: Path) -> Subsection:
    metric, design = metric_of(differences), Design.of(differences)
    coupling = change_label(differences, of_group=True).replace("change from baseline", "change")
    power = coupling.replace(metric, "Power (dB)", 1)
    if design.regressor:
        power = f"Power (dB), high − low {design.regressor}"
    positions, panels = positions_of(differences["node"].values.tolist(), nodes.places), []
    for quantity, label in (("coupling", coupling), ("power", power)):
        own = differences.sel(quantity=quantity)
        panels.append(_spectrum_panel(own["spectrum"], label))
        if positions is not None and differences.sizes["band"]:
            effect, low, high = own["by_node"]
            panels.append(node_maps_panel(effect, (low * high).values > 0, positions, label))
    period = f", {differences.attrs['period']}" if differences.attrs["period"] else ""
    caption = (
        f"The difference in {metric} and in power{period}: over all nodes at each frequency, with "
        f"its 95% interval; and at each node in each band. A node's {metric} is the mean of its "
        "edges. A ring marks a node whose 95% interval excludes zero."
    )
    text = [
        _bound_text(differences["spectrum"], metric),
        "These intervals are not corrected for their number. One in twenty excludes zero by "
        "chance, and neighbouring nodes and frequencies do so together. See differences.nc.",
    ]
    figure = draw(folder, "differences", caption, panels)
    return Subsection("How coupling and power differ", text=list(filter(None, text)), figure=figure)


def _bound_text(spectra: xr.DataArray, metric: str) -> str:
    if spectra.isnull().all():
        return ""
    lows, highs = spectra.sel(estimate="low").min("freq"), spectra.sel(estimate="high").max("freq")
    return (
        "Averaged over the whole brain, the interval at every frequency lies within "
        f"{lows.values[0]:+.3f} to {highs.values[0]:+.3f} for {metric}, and within "
        f"{lows.values[1]:+.1f} to {highs.values[1]:+.1f} dB for power. A change at a few edges "
        "may be far larger than that."
    )


def _spectrum_panel(estimates: xr.DataArray, label: str) -> Panel:
    def panel(figure: SubFigure) -> None:
        axes, (effect, low, high) = figure.add_subplot(xlabel=FREQUENCY, ylabel=label), estimates
        marker = "o" if np.isfinite(effect).sum() == 1 else ""
        axes.plot(estimates["freq"], effect, color=BLUE, linewidth=1.8, marker=marker)
        axes.fill_between(estimates["freq"], low, high, color=BLUE, alpha=0.18, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.6)

    return panel
