"""The report's block on what the search could have found, and with how much data."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import LogLocator, NullFormatter

from netmodes.networks.design import Design
from netmodes.report.curves import FREQUENCY, legend_above
from netmodes.report.gallery import COLOURS, GREY, Panel, Section, Subsection, draw
from netmodes.report.labels import metric_of
from netmodes.report.phrases import Facts
from netmodes.sensitivity.plan import BURST_WIDTH, LARGEST_MOMENT, POWER

HEADING = "What this study could have found"
MOMENT = "Peak moment of each source (nA·m)"
IN_TEN = f"{10 * POWER:g} in 10"


def add_sensitivity(section: Section, result: xr.Dataset, folder: Path) -> None:
    """Add the block. Where no network was found, it is part of the result, with its bound."""
    if reason := result.attrs["not_tested"]:
        section.trust.append(Subsection(HEADING, text=[f"Nothing, since {reason}."]))
        return
    noun = "burst" if "n_trials" in result else "rhythm"
    section.facts["plantings"] = {"noun": noun, "count": result.sizes["planting"]}
    moments = result["detectable_moment"].values
    text = [_planted_text(result, noun), _found_text(result, noun), _placed_text(result, noun)]
    caption = (
        f"The moment at which {IN_TEN} {noun}s are found, by frequency and region; the share that "
        "is found at any moment; and the moment that other numbers of subjects would need, with "
        "half as much data from each (dotted), as much (solid) and twice as much (dashed). Only "
        "this study's own number of subjects, with all or half of its data, was measured. The rest "
        "is extrapolated, and stands in sample_size.tsv."
    )
    panels = [_regions_panel(result), _power_panel(result, noun), _sample_size_panel(result)]
    figure = draw(folder, "sensitivity", caption, panels)
    block = Subsection(HEADING, text=list(filter(None, text)), figure=figure, table=_table(result))
    if result.attrs["n_networks"]:
        section.trust.append(block)
        return
    section.found.append(block)
    if np.isfinite(moments).any():
        section.headline += f" The search finds {IN_TEN} {noun}s of {_range(moments)} nA·m."
        block.text.append(
            f"So this null result speaks against a coupled {noun} of that size or more, between "
            "the same two parcels in every subject. It does not rule out a weaker or a briefer "
            "one, one whose place or time differs much between subjects, or coupling without a "
            "phase lag."
        )


def _moment(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}" if np.isfinite(value) else f"over {LARGEST_MOMENT}"


def _range(moments: np.ndarray) -> str:
    return " to ".join(dict.fromkeys([_moment(moments.min()), _moment(moments.max())]))


def _planted_text(result: xr.Dataset, noun: str) -> str:
    design, to = Design.of(result), ""
    if design.is_contrast:
        to = f" in {design.conditions[design.condition_weights.argmax()]}"
    if design.is_between:
        whom = f"group {design.compared_groups[0]}" if design.groups else "above the median score"
        to += f" in the subjects {'of ' * bool(design.groups)}{whom}"
    lasting = f"for about {2.355 * BURST_WIDTH:.2f} s" if noun == "burst" else "throughout"
    return (
        f"The real effects were scrambled, and {noun}s were added to these recordings{to}: "
        f"{result.sizes['planting']} for each frequency and region. Each couples two parcels of "
        f"the region {lasting}, with a lag of a quarter cycle. It passes through heads that "
        "differ from those that the analysis assumes. The deep region is the cingulate and the "
        "insula."
    )


def _found_text(result: xr.Dataset, noun: str) -> str:
    moments = result["detectable_moment"]
    if not np.isfinite(moments).any():
        return f"Not even at {LARGEST_MOMENT} nA·m does the search find {IN_TEN} of them."
    best, worst = (moments.isel(each) for each in (moments.argmin(...), moments.argmax(...)))
    places = [f"{own['region'].item()}, {own['freq'].item():.3g} Hz" for own in (best, worst)]
    effects = result["detectable_effect"].values[np.isfinite(moments.values)]
    return (
        f"The search finds {IN_TEN} of them from {_moment(best.item())} nA·m where it does best "
        f"({places[0]}), and from {_moment(worst.item())} nA·m where it does worst ({places[1]}). "
        f"At its strongest edges, such a {noun} is an effect of {effects.min():.2f} to "
        f"{effects.max():.2f} in {metric_of(result)}. The table gives both."
    )


def _placed_text(result: xr.Dataset, noun: str) -> str:
    n_tried, n_named = int(result["is_named"].count()), int(result["is_named"].sum())
    if not n_tried:
        return ""
    text = f"Of {n_tried} {noun}s that were only just found, {n_named} got a connection."
    if n_named:
        text += f" In {int(result['is_exact'].sum())} of those it joined the two right parcels."
    if (errors := result["error_mm"].where(result["is_exact"] == 0)).count():
        text += f" The ends of the others were {float(errors.mean()):.0f} mm off on average."
    return (
        f"{text} That is the best to expect. These heads err in other ways in each subject, and an "
        "error that all share, such as a template's, does not average out."
    )


def _table(result: xr.Dataset) -> list[list[str]]:
    header = [f"{freq:.3g} Hz: nA·m ({metric_of(result)})" for freq in result["freq"].values]
    is_placed = bool(result["is_named"].count())
    rows = [["Region", *header, *["Both parcels right"] * is_placed]]
    for region in result["region"].values:
        own = result.sel(region=region)
        pairs = zip(own["detectable_moment"].values, own["detectable_effect"].values, strict=True)
        cells = [
            _moment(moment) + f" ({size:.2f})" * bool(np.isfinite(size)) for moment, size in pairs
        ]
        placed = f"{int(own['is_exact'].sum())} of {int(own['is_exact'].count())}"
        rows.append([str(region), *cells, *[placed] * is_placed])
    return rows


def _log_axis(axes: Axes, name: str, moments: np.ndarray) -> None:
    """Give an axis of `moments` a logarithmic scale, with plain numbers at 1, 2 and 5."""
    found = moments[np.isfinite(moments)]
    limits = (found.min() / 1.3, found.max() * 1.3) if found.size else (1, LARGEST_MOMENT)
    axes.set(**{f"{name}scale": "log", f"{name}lim": limits})
    ticks = getattr(axes, f"{name}axis")
    ticks.set_major_locator(LogLocator(subs=(1, 2, 3, 5) if limits[1] < 30 * limits[0] else (1, 3)))
    ticks.set_major_formatter("{x:g}")
    ticks.set_minor_formatter(NullFormatter())


def _regions_panel(result: xr.Dataset) -> Panel:
    def panel(figure: SubFigure) -> None:
        axes, moments = (
            figure.add_subplot(xlabel=FREQUENCY, ylabel=MOMENT),
            result["detectable_moment"],
        )
        _log_axis(axes, "y", moments.values)
        for region, marker in zip(result["region"].values, "os^vD", strict=False):
            style: dict[str, Any] = {"color": "0.25", "lw": 0.6, "ms": 4, "mfc": "white"}
            axes.plot(
                result["freq"], moments.sel(region=region), marker=marker, label=region, **style
            )
        legend_above(axes, 3)

    return panel


def _power_panel(result: xr.Dataset, noun: str) -> Panel:
    def panel(figure: SubFigure) -> None:
        axes = figure.add_subplot(xlabel=MOMENT, ylabel=f"Share of {noun}s found", ylim=(0, 1.02))
        _log_axis(axes, "x", result["threshold"].values)
        for own, colour in zip(result["threshold"], cycle(COLOURS)):
            moments = np.sort(own.values, axis=None)
            shares = np.arange(1, len(moments) + 1) / len(moments)
            axes.step(
                moments, shares, where="post", color=colour, label=f"{own['freq'].item():.3g} Hz"
            )
        axes.axhline(POWER, color=GREY, linewidth=0.6)
        legend_above(axes)

    return panel


def _sample_size_panel(result: xr.Dataset) -> Panel:
    def panel(figure: SubFigure) -> None:
        axes, needed = figure.add_subplot(xlabel="Subjects", ylabel=MOMENT), result["needed_moment"]
        _log_axis(axes, "y", needed.values)
        places = np.arange(result.sizes["n_subjects"])
        for own, colour in zip(needed, cycle(COLOURS)):
            for moments, style in zip(own.T, (":", "-o", "--"), strict=True):
                name = f"{own['freq'].item():.3g} Hz" * (style == "-o")
                axes.plot(places, moments, style, color=colour, lw=1, markersize=3, label=name)
        axes.set_xticks(places, result["n_subjects"].values)
        legend_above(axes)

    return panel


def sensitivity_methods(models: Sequence[Facts]) -> str:
    """Return the methods text on the planted bursts, if any of the `models` had them."""
    if not (planted := [each["plantings"] for each in models if "plantings" in each]):
        return ""
    nouns = " or ".join(dict.fromkeys(f"{each['noun']}s" for each in planted))
    return (
        f"To estimate the search's sensitivity, {nouns} that couple two sources at a lag of a "
        "quarter cycle were added to the recordings, after these had been scrambled as the "
        f"surrogates are. There were {planted[0]['count']} for each frequency and region. Their "
        "sources lay off the inverse's grid, at other places in each subject, and were projected "
        "to displaced sensors, for EEG through another skull. The detectable moment is that at "
        f"which {POWER:.0%} of them exceeded the search's critical value."
    )
