"""The report's section on ``coupled``, and its methods text."""

import csv
from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from netmodes import store
from netmodes.analyses.coupled.settings import Coupled
from netmodes.config.declared import Declared
from netmodes.report.amounts import amounts_block, members
from netmodes.report.brain import edge_matrix_panel
from netmodes.report.components import Nodes, doubts, in_order, verdict
from netmodes.report.curves import dots_panel, lines_panel, matrix_panel, spectrum_panel
from netmodes.report.gallery import Files, Section, Subsection, count, draw, p_text
from netmodes.report.labels import spectrum_name
from netmodes.report.models import UNIT
from netmodes.report.phrases import Facts, and_list, untested, windows


class _Drawer(NamedTuple):
    nodes: Nodes
    folder: Path
    stats: xr.Dataset

    def block(
        self, name: str, title: str, one: xr.Dataset, scores: xr.DataArray, label: str = UNIT
    ) -> Subsection:
        groups = self.stats["group"].values
        by_group = {str(group): scores.values[groups == group] for group in np.unique(groups)}
        panels = self.nodes.panels(one["spatial"])
        panels += [dots_panel(by_group, label), spectrum_panel(one["spectral"])]
        panels.append(edge_matrix_panel(one["spatial"], "Weight (unit norm)"))
        caption = "The strongest 5% of edges; each subject's strength; the spectrum; all edges."
        figure, table = draw(self.folder, name, caption, panels), self.nodes.table(one["spatial"])
        heading = f"{title}: {spectrum_name(one['spectral'])}"
        return Subsection(heading, figure=figure, table=table, is_folded=True)

    def pooled(self, number: int) -> Subsection:
        one = self.stats.isel(component=number)
        block = self.block(f"pooled-{number}", f"Pooled component {number}", one, one["score"])
        block.heading += f", {p_text(float(one['p']))}"
        block.text = [
            f"From one model of all subjects. It is stronger in {one['stronger_in'].item()}."
        ]
        block.flags = doubts(one)
        return block

    def own(self, number: int, one: xr.Dataset) -> Subsection:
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

    def shared(self, number: int, model: xr.Dataset) -> Subsection:
        one, label = model.isel(group=0, component=number), "Loading (unit norm in each group)"
        block = self.block(
            f"shared-{number}", f"Shared component {number}", one, one["loading"], label
        )
        block.text = [
            f"Both groups have these edges. The spectrum is that of {one['group'].item()}."
        ]
        return block


def section(name: str, files: Files, made_with: Declared, folder: Path) -> Section:
    """The groups' own networks, the pooled components that were tested, and the shared ones."""
    drawn = Section("Networks that differ between groups")
    model, networks, stats = (store.load(files[name]) for name in ("model", "networks", "stats"))
    drawer = _Drawer(Nodes.read(files["series"]), folder, stats)
    groups = model["group"].values.tolist()
    recurring = np.flatnonzero(stats["recurs"].values).tolist()
    blocks = [drawer.own(number, networks.isel(network=number)) for number in recurring]
    blocks += in_order([drawer.pooled(number) for number in range(stats.sizes["component"])], stats)
    blocks += [drawer.shared(number, model) for number in range(int(model["shares_edges"].sum()))]
    drawn.found = sorted(blocks, key=lambda each: each.is_folded)
    drawn.headline = verdict(stats, "differed between the groups")
    drawn.facts = {
        "rank": model.sizes["component"],
        "shared_spectral": int(model["shares_spectrum"].sum()),
        "shared_spatial": int(model["shares_edges"].sum()),
        "pooled_rank": stats.sizes["component"],
        "groups": {group: int((stats["group"] == group).sum()) for group in groups},
        "column": made_with.block(Coupled).group,
        "members": members(stats["group"].values, stats["subject"].values),
        "not_tested": {"model": stats.attrs["not_tested"]},
    }
    drawn.trust = [_coupling_block(model, drawn.facts, folder), _amounts(stats)]
    with Path(files["demographics"]).open(encoding="utf-8", newline="") as file:
        if rows := list(csv.DictReader(file, delimiter="\t")):
            drawn.trust.insert(0, _demographics(rows, drawn.facts["groups"], stats.attrs["alpha"]))
    return drawn


def _demographics(
    rows: Sequence[Mapping[str, str]], sizes: Mapping[str, int], alpha: float
) -> Subsection:
    """Return the `rows` of ``demographics.tsv`` with the groups side by side."""
    table, differing = [["", *(f"{name} (n = {n})" for name, n in sizes.items()), "Test"]], []
    for (name, level), group in groupby(rows, itemgetter("variable", "level")):
        by_group = {row["group"]: row for row in group}
        row, test = next(iter(by_group.values())), ""
        if row["p"] != "n/a" and not table[-1][0].startswith(f"{name}: "):
            test = f"{row['test']}, {p_text(float(row['p']))}"
            differing += [name] * (float(row["p"]) <= alpha)
        cells = (_summary(by_group[each], size) for each, size in sizes.items())
        table.append([f"{name}: {'mean (SD)' if level == 'n/a' else level}", *cells, test])
    text = "The other columns of the participants' table. These tests are not corrected."
    flag = "The groups also differ in {}, for which the test of the networks does not allow."
    flags = [flag.format(and_list(differing))] if differing else []
    return Subsection("The groups' demographics", text=[text], flags=flags, table=table)


def _summary(row: Mapping[str, str], group_size: int) -> str:
    """Return a count, or a mean with its standard deviation."""
    if row["level"] != "n/a":
        return row["n"]
    mean, sd = (
        each if each == "n/a" else f"{float(each):.4g}" for each in (row["mean"], row["sd"])
    )
    return f"{mean} ({sd})" + (f", of {row['n']}" if int(row["n"]) < group_size else "")


def _amounts(stats: xr.Dataset) -> Subsection:
    amounts = {
        "Bad time (%)": 100 * stats["bad_share"].values,
        "Windows": stats["n_windows"].values,
    }
    text = (
        "Every window has equally many good samples, so bad time does not raise the coupling. A "
        "group with more of it may still have more artefacts that were not marked."
    )
    return amounts_block(stats["group"].values, amounts, text)


def _coupling_block(model: xr.Dataset, used: Mapping[str, Any], folder: Path) -> Subsection:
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
        f"The paper's rule, which also counts noise, gives rank {int(model['paper_rank'])}.",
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
    return Subsection("Rank and sharing", text=[" ".join(text)], flags=flags, figure=figure)


def methods(made_with: Declared, models: Sequence[Facts]) -> str:
    """Its paragraph of the methods text."""
    settings, block = made_with.shared, made_with.block(Coupled)
    used, test = models[0], settings.statistics
    groups = and_list(f"{name} (n = {size})" for name, size in used["groups"].items())
    difference = untested(models, "model", "Group differences") or (
        f"Group differences were tested on a CP model of all subjects (rank {used['pooled_rank']}) "
        f"that was blind to the groups, by up to {test.n_surrogates} permutations of the labels "
        f"with the least p-value of Welch's t (α = {test.alpha:g})."
    )
    return (
        f"Following Liu et al. 2022, coupling was measured by {windows(block)}. The "
        f"tensors of the groups {groups} were factored by a coupled nonnegative four-way CP of "
        f"rank {used['rank']}, with {used['shared_spectral']} spectra and "
        f"{used['shared_spatial']} edge maps shared. The unshared networks of "
        f"{block.repeats} runs were clustered by k-means. {difference}"
    )
