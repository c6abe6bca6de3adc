"""The report's block on the test of the mean over all edges."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import SubFigure

from netmodes.config.declared import Declared
from netmodes.networks.design import Design
from netmodes.networks.family import SEARCH_SHARE, WHOLE_BRAIN_SHARE, can_find_a_cluster
from netmodes.report.curves import FREQUENCY
from netmodes.report.gallery import BLUE, GREY, ORANGE, Panel, Section, Subsection, draw, p_text
from netmodes.report.labels import band_text, change_label, metric_of
from netmodes.report.network_curves import change_map, effects_panel
from netmodes.report.network_text import direction_text
from netmodes.report.phrases import Facts, and_list

HEADING = "The whole brain"


def add_whole_brain(
    section: Section, clusters: xr.Dataset, networks: xr.Dataset, folder: Path
) -> None:
    """Add a block for each cluster that is worth showing, or one that says there is none.

    The headline names only those that no network's leakage could have made.
    """
    if clusters.attrs["not_tested"]:
        return
    section.facts["has_whole_brain"] = True
    each = [clusters.sel(cluster=number) for number in clusters["cluster"].values]
    shown = [(one, _within(one, networks)) for one in each if one["p"] <= clusters.attrs["alpha"]]
    section.found += [_block(*own, folder) for own in shown] or [_nothing(clusters)]
    if names := [_name(one) for one, within in shown if one["significant"] and not within]:
        section.headline += f" The mean over all edges changed at {'; and at '.join(names)}."


def _within(cluster: xr.Dataset, networks: xr.Dataset) -> list[int]:
    """Return the networks of the same comparison and direction that peak in a cluster's extent."""

    def is_within(network: xr.Dataset) -> bool:
        is_alike = Design.of(network) == Design.of(cluster)
        return bool(is_alike and network["direction"] == cluster["direction"]) and all(
            cluster[f"start_{of}"] <= network[f"peak_{of}"] <= cluster[f"stop_{of}"]
            for of in ("time", "freq")
        )

    return [int(n) for n in networks["network"].values if is_within(networks.sel(network=n))]


def _name(cluster: xr.Dataset) -> str:
    band = band_text(float(cluster["start_freq"]), float(cluster["stop_freq"]))
    times = f" from {float(cluster['start_time']):.2f} to {float(cluster['stop_time']):.2f} s"
    against = " against the other times" if cluster["no_baseline"] else ""
    return f"{band}{times if cluster.sizes['time'] > 1 else ''}, {direction_text(cluster)}{against}"


def _nothing(clusters: xr.Dataset) -> Subsection:
    text = "The mean over all edges showed no significant change."
    if clusters.sizes["cluster"]:
        text += f" Its strongest cluster has {p_text(float(clusters['p_corrected'][0]))}."
    n_comparisons, attrs = len(Design.of(clusters).comparisons()), clusters.attrs
    if not can_find_a_cluster(attrs["alpha"], n_comparisons, attrs["n_surrogates"]):
        text = (
            "No change in the mean over all edges could have been significant, since the subjects "
            f"and the config allow only {attrs['n_surrogates']} permutations."
        )
    return Subsection(HEADING, text=[text])


def _block(cluster: xr.Dataset, networks: list[int], folder: Path) -> Subsection:
    metric, label = metric_of(cluster), change_label(cluster, of_group=True)
    text = [
        f"Over all edges and within this cluster, the effect was {float(cluster['effect']):+.4f} "
        f"({label}). That is biased upwards, since the test chose where to measure it. A cluster "
        "does not show at which frequency or time a change starts and ends.",
        f"Its cause was not judged. A change in power, in noise or in artefacts moves {metric} at "
        "all edges too.",
    ]
    flags = []
    if networks:
        flags.append(
            f"Network {and_list(networks)} peaks within it. Leakage spreads a network over many "
            "edges, so this need not be a further finding."
        )
    if cluster["no_baseline"]:
        flags.append(
            "No tested time lies before the event, so its baseline is the mean over time. A rise "
            "here cannot be told from a fall at the other times."
        )
    if not cluster["significant"]:
        flags.append(
            f"By itself it has {p_text(float(cluster['p']))}, but it is not significant once the "
            "search for networks is allowed for. Treat it as a hypothesis for a new study."
        )
    caption = "The change in the mean over all edges, with the cluster; and each subject's there."
    panels = [_cluster_panel(cluster, label), effects_panel(cluster, change_label(cluster))]
    return Subsection(
        f"{HEADING}: {_name(cluster)}, {p_text(float(cluster['p_corrected']))}",
        badge="significant" if cluster["significant"] else "",
        text=text,
        flags=flags,
        figure=draw(folder, f"whole-brain-{int(cluster['cluster'])}", caption, panels),
    )


def _cluster_panel(cluster: xr.Dataset, label: str) -> Panel:
    cells = cluster["cells"].values

    def over_freq(figure: SubFigure) -> None:
        axes = figure.add_subplot(xlabel=FREQUENCY, ylabel=label)
        axes.plot(cluster["freq"], cluster["change"][0], color=BLUE, linewidth=1.8)
        band = cluster["freq"].values[cells[0]]
        axes.axvspan(band[0] - 0.25, band[-1] + 0.25, color=ORANGE, alpha=0.15, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.6)

    def over_time(figure: SubFigure) -> None:
        change_map(cluster, label)(figure)
        times, freqs = np.nonzero(cells)
        figure.axes[0].scatter(cluster["time"][times], cluster["freq"][freqs], s=1, color="black")

    return over_time if cluster.sizes["time"] > 1 else over_freq


def whole_brain_methods(models: Sequence[Facts]) -> str:
    """Return the methods text on the test, if any of the `models` had it."""
    if not (searched := [each for each in models if "has_whole_brain" in each]):
        return ""
    alpha = Declared(searched[0]["settings"]).shared.statistics.alpha
    return (
        "The mean over all edges was tested in the same linear model by MNE's cluster-based "
        "permutation test (Maris and Oostenveld 2007), with clusters of p < 0.05 and their sums of "
        "t, in which each frequency was weighted by its width in octaves. To hold the family-wise "
        f"error rate of both tests at {alpha:g}, that test had "
        f"{WHOLE_BRAIN_SHARE:.0%} of it and the search {SEARCH_SHARE:.0%}. Its p-values are "
        "corrected for both; a network's is that of the search alone, unless stated."
    )
