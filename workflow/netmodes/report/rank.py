"""How the rank was chosen, and whether the fits can be trusted."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from netmodes.arrays import runs_of
from netmodes.decomposition.bases import LARGE_POLISH_GAIN
from netmodes.report.curves import legend_above
from netmodes.report.gallery import BLUE, GREEN, ORANGE, Panel, Subsection, count, draw
from netmodes.report.phrases import and_list

#: A component recurs at a rank where its best match has this similarity.
RECURS = 0.8


def rank_block(folder: Path, sweep: xr.Dataset, model: xr.Dataset, is_auto: bool) -> Subsection:
    """The sweep's curves, why the rank was taken, and what did not converge."""
    ranks, chosen = sweep["rank"].values, int(sweep["chosen_rank"])
    n_joined, is_group = int(model.get("n_joined", 0)), "group_course" in model
    used = model.sizes["component"] + n_joined

    block = Subsection("Rank", text=_reasons(sweep, used, chosen, is_auto))
    if n_joined:
        block.text.append(
            "Overlapping components with similar maps are pieces of one network. Joining them left "
            f"{count(used - n_joined, 'component')}."
        )
    block.text.append(f"The final model's fit, 1 − ‖X − X̂‖/‖X‖, is {float(model['fit']):.4f}.")
    if is_auto and is_group and not n_joined and used >= ranks[-1] - 1:
        block.flags.append(
            "That is the highest rank that could be chosen. If all components are significant, "
            "raise decomposition.max_rank."
        )
    if is_auto and not (sweep["stands_out"] or is_group):
        block.flags.append(
            "No rank stands out. Judge by stability, and check that your findings hold at other "
            "ranks."
        )
    if unfinished := int((~sweep["converged"]).sum()):
        where = ", ".join(map(str, ranks[~sweep["converged"].all("repeat")]))
        block.flags.append(
            f"{unfinished} of {sweep['converged'].size} fits did not converge, at ranks {where}. "
            "Raise decomposition.max_iter."
        )
    else:
        block.text.append(f"All {count(sweep['converged'].size, 'fit')} converged.")
    if not model["converged"]:
        block.flags.append("The start behind the final model did not converge.")
    if (gain := float(model["polish_gain"])) > LARGE_POLISH_GAIN:
        block.flags.append(
            f"Polishing raised the fit by {gain:.4f}, so compression lost much. Raise "
            "decomposition.basis_size."
        )
    caption = (
        "Fit, its gain, the ratio of gains, and agreement, against rank; and how alike each "
        "component and its best match at each rank are. Orange marks the rank that was used."
    )
    panels = [*_panels(sweep, used), _persistence_panel(model["similarity"])]
    block.figure = draw(folder, "rank", caption, panels)
    return block


def persistence_text(component: xr.Dataset) -> str:
    """Return a sentence on the ranks of the sweep that have a component like this one."""
    ranks, recurs = component["rank"].values, component["similarity"].values >= RECURS
    if not recurs.any():
        return f"No rank from 1 to {ranks[-1]} has a component like it."
    spans = [
        f"{ranks[start]} to {ranks[stop - 1]}" if stop > start + 1 else str(ranks[start])
        for start, stop in runs_of(recurs)
    ]
    return f"Of the ranks up to {ranks[-1]}, a component like it is there at {and_list(spans)}."


def _persistence_panel(similarity: xr.DataArray) -> Panel:
    def panel(figure: SubFigure) -> None:
        axes = figure.add_subplot(xlabel="Rank", ylabel="Component")
        n_ranks, n_components = similarity.shape
        extent = 0.5, n_ranks + 0.5, n_components - 0.5, -0.5
        image = axes.imshow(similarity.values.T, vmin=0, vmax=1, aspect="auto", extent=extent)
        figure.colorbar(image, label="Similarity of the best match", shrink=0.9)
        axes.locator_params(integer=True, min_n_ticks=1)

    return panel


def _panels(sweep: xr.Dataset, used: int) -> list[Panel]:
    ranks = sweep["rank"].values

    def axes_for(figure: SubFigure, label: str) -> Axes:
        axes = figure.add_subplot(xlabel="Rank", ylabel=label)
        axes.axvline(used, color=ORANGE, linewidth=3, alpha=0.5)
        axes.locator_params("x", integer=True)
        return axes

    def fit(figure: SubFigure) -> None:
        axes, fits = axes_for(figure, "Fit"), sweep["fit"].values
        axes.fill_between(
            ranks,
            fits.min(axis=1),
            fits.max(axis=1),
            color=BLUE,
            alpha=0.25,
            label="range of starts",
        )
        axes.plot(ranks, fits.mean(axis=1), ".-", color=BLUE, label="mean")
        legend_above(axes)

    def dif(figure: SubFigure) -> None:
        axes_for(figure, "DIF, the gain in fit (from rank 2)").plot(
            ranks[1:], sweep["dif"][1:], ".-"
        )

    def ratio(figure: SubFigure) -> None:
        axes = axes_for(figure, "Ratio of gains (from rank 2)")
        axes.plot(
            ranks[1:], sweep["diffit"][1:], "o", color=GREEN, markerfacecolor="none", label="DIFFIT"
        )
        axes.plot(ranks[1:], sweep["salience"][1:], ".-", color=BLUE, label="salience")
        legend_above(axes)

    def quality(figure: SubFigure) -> None:
        axes = axes_for(figure, "Share")
        axes.plot(ranks, sweep["stability"], ".-", color=BLUE, label="stability")
        axes.plot(
            ranks,
            np.maximum(sweep["core_consistency"] / 100, 0),
            "s--",
            color=GREEN,
            markersize=3,
            label="core consistency (cut at 0)",
        )
        axes.set_ylim(-0.03, 1.03)
        legend_above(axes)

    return [fit, dif, ratio, quality]


def _reasons(sweep: xr.Dataset, used: int, chosen: int, is_auto: bool) -> list[str]:
    salience = float(sweep["salience"].sel(rank=chosen))
    why = f"rank {chosen} gains {salience:.1f} times as much fit as any later rank"
    if is_auto:
        lowest = int(sweep.get("lowest_candidate", 2))
        among = f" from {lowest} on, since the search found so many networks" if lowest > 2 else ""
        return [f"Rank {used} was chosen as the most salient{among}: {why}."]
    if not np.isfinite(salience):
        return [f"Rank {used} was fixed in the config. The sweep is too short to judge."]
    flat = "" if sweep["stands_out"] else ", so no rank stands out"
    return [f"Rank {used} was fixed in the config. In the sweep, {why}{flat}."]
