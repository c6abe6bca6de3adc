"""The report's section on ``coupled``."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from netmodes import store
from netmodes.analyses.components import peak_freq
from netmodes.report.curves import dots_panel, lines_panel, matrix_panel, spectrum_panel
from netmodes.report.gallery import Block, Files, Section, count, draw, p_text
from netmodes.report.models import UNIT
from netmodes.report.networks import Nodes, doubts, in_order, is_floor, too_few, verdict

#: A group's own network is shown if this share of the runs found it.
RECURRING = 0.5


class _Drawer(NamedTuple):
    nodes: Nodes
    folder: Path
    stats: xr.Dataset

    def block(
        self, name: str, title: str, one: xr.Dataset, scores: xr.DataArray, label: str = UNIT
    ) -> Block:
        groups = self.stats["group"].values
        by_group = {str(group): scores.values[groups == group] for group in np.unique(groups)}
        panels = self.nodes.panels(one["spatial"])
        panels += [dots_panel(by_group, label), spectrum_panel(one["spectral"])]
        caption = "The strongest 5% of edges; each subject's strength; and the spectrum."
        figure, table = draw(self.folder, name, caption, panels), self.nodes.table(one["spatial"])
        heading = f"{title}: {peak_freq(one['spectral']):.3g} Hz"
        return Block(heading, figure=figure, table=table, is_folded=True)

    def pooled(self, number: int) -> Block:
        one = self.stats.isel(component=number)
        block = self.block(f"pooled-{number}", f"Pooled component {number}", one, one["score"])
        block.heading += f", {p_text(float(one['p']))}"
        block.text = [
            f"From one model of all subjects. It is stronger in {one['stronger_in'].item()}."
        ]
        block.flags = doubts(one)
        return block

    def own(self, number: int, one: xr.Dataset) -> Block:
        test = self.stats.isel(network=number)
        title = f"Network {number}, of group {one['group'].item()}"
        twin = int(test["twin"])
        block = self.block(f"network-{number}", title, one, test["score"].sel(component=twin))
        block.text = [
            f"{float(one['stability']):.0%} of the runs found it. The nearest pooled component is "
            f"{twin} (congruence {float(test['congruence']):.2f}; "
            f"{p_text(float(test['network_p']))}), whose strengths are shown."
        ]
        if test["network_significant"]:
            block.is_folded, block.badge = False, "significant"
        else:
            block.flags = [
                "The test does not confirm it. Any two samples give networks of their own."
            ]
        return block

    def shared(self, number: int, model: xr.Dataset) -> Block:
        one, label = model.isel(group=0, component=number), "Loading (unit norm in each group)"
        block = self.block(
            f"shared-{number}", f"Shared component {number}", one, one["loading"], label
        )
        block.text = [
            f"Both groups have these edges. The spectrum is that of {one['group'].item()}."
        ]
        return block


def coupled_section(section: Section, files: Files, folder: Path) -> None:
    model, networks, stats = (store.load(files[name]) for name in ("model", "networks", "stats"))
    drawer = _Drawer(Nodes.read(files["series"]), folder, stats)
    groups = model["group"].values.tolist()
    significant, components = stats["significant"].values, range(stats.sizes["component"])
    floors = [is_floor(stats.isel(component=number)) for number in components]
    recurring = np.flatnonzero(networks["stability"].values >= RECURRING).tolist()
    blocks = [drawer.own(number, networks.isel(network=number)) for number in recurring]
    blocks += in_order(list(map(drawer.pooled, components)), significant, floors, stats["p"].values)
    blocks += [drawer.shared(number, model) for number in range(int(model["shares_edges"].sum()))]
    section.found = sorted(blocks, key=lambda each: each.is_folded)
    n_subjects, alpha = stats.sizes["subject"], stats.attrs["alpha"]
    n_first = int((stats["group"] == groups[0]).sum())
    mirrored = 2 if 2 * n_first == n_subjects else 1  # swapping equal groups gives the same value
    why_not = too_few(n_subjects, mirrored / math.comb(n_subjects, n_first), alpha)
    section.headline = verdict(significant, floors, "differed between the groups", alpha, why_not)
    section.facts = {
        "rank": model.sizes["component"],
        "shared_spectral": int(model["shares_spectrum"].sum()),
        "shared_spatial": int(model["shares_edges"].sum()),
        "pooled_rank": stats.sizes["component"],
        "groups": {group: int((stats["group"] == group).sum()) for group in groups},
    }
    section.trust = [_coupling_block(model, section.facts, folder)]


def _coupling_block(model: xr.Dataset, used: Mapping[str, Any], folder: Path) -> Block:
    first, second = (f"Component of {group}" for group in model["group"].values)
    modes = "temporal", "spectral", "spatial"
    panels = [
        matrix_panel(model[f"{mode}_correlation"].values, mode, first, second) for mode in modes
    ]
    panels.append(
        lines_panel(
            np.arange(model.sizes["iteration"]) + 1,
            {"": model["objective"]},
            "Iteration",
            "Squared error of the best run",
        )
    )
    suggested = [int(model[f"suggested_{name}"]) for name in ("rank", "spectral", "spatial")]
    text = [
        "The data suggests rank {}, with {} shared spectra and {} shared edge maps.".format(
            *suggested
        ),
        "The model has rank {rank}, with {shared_spectral} and {shared_spatial}.".format(**used),
        (
            f"The runs' fits range from {float(model['run_fit'].min()):.4f} to "
            f"{float(model['run_fit'].max()):.4f}."
        ),
    ]
    unfinished = int((~model["converged"]).sum())
    flags = (
        [f"{count(unfinished, 'run')} did not converge. Raise coupled.max_iter."]
        if unfinished
        else []
    )
    figure = draw(
        folder,
        "coupling",
        "Correlations between the groups' separate fits, and the coupled objective.",
        panels,
    )
    return Block("Rank and sharing", text=[" ".join(text)], flags=flags, figure=figure)
