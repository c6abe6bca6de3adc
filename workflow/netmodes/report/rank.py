"""How the rank was chosen, and whether the fits can be trusted."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from netmodes.decomposition.bases import LARGE_POLISH_GAIN
from netmodes.report.curves import legend_above
from netmodes.report.gallery import BLUE, GREEN, ORANGE, Panel, Subsection, count, draw


def rank_block(folder: Path, sweep: xr.Dataset, model: xr.Dataset, is_auto: bool) -> Subsection:
    """The sweep's curves, why the rank was taken, and what did not converge."""
    ranks, used, chosen = sweep["rank"].values, model.sizes["component"], int(sweep["chosen_rank"])

    block = Subsection("Rank", text=_reasons(sweep, used, chosen, is_auto))
    block.text.append(f"The final model's fit, 1 − ‖X − X̂‖/‖X‖, is {float(model['fit']):.4f}.")
    if is_auto and not sweep["stands_out"]:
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
        "Fit, its gain, the ratio of gains, and agreement, against rank. Orange marks the rank "
        "that was used."
    )
    block.figure = draw(folder, "rank", caption, _panels(sweep, used))
    return block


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
        return [f"Rank {used} was chosen as the most salient: {why}."]
    if not np.isfinite(salience):
        return [f"Rank {used} was fixed in the config. The sweep is too short to judge."]
    flat = "" if sweep["stands_out"] else ", so no rank stands out"
    return [f"Rank {used} was fixed in the config. In the sweep, {why}{flat}."]
