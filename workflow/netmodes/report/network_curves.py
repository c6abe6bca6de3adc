"""Panels that show one network of ``networks.nc`` over time, with what was not tested shaded."""

from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from netmodes.networks.design import Design
from netmodes.networks.sides import subject_sides
from netmodes.report.curves import (
    FREQUENCY,
    TIME,
    UNTESTED,
    dots_panel,
    legend_above,
    lines_panel,
    mark_times,
)
from netmodes.report.gallery import BLUE, COLOURS, GREEN, GREY, ORANGE, Panel
from netmodes.report.labels import change_label, difference_of, level_label
from netmodes.statistics.effects import means_and_intervals

ENDS = ("start", "stop")


def _map_panel(
    values: xr.DataArray, tested: np.ndarray, label: str, title: str = "", **colours: Any
) -> Panel:
    """(time, freq) `values`, under a veil where they were not `tested`."""

    def panel(figure: SubFigure) -> None:
        axes = figure.add_subplot(xlabel=TIME, ylabel=FREQUENCY, title=title)
        grid = values["time"], values["freq"]
        style: dict[str, Any] = {"shading": "nearest", "rasterized": True}
        mesh = axes.pcolormesh(*grid, values.values.T, **colours, **style)
        if not tested.all():
            veil = np.ma.masked_where(tested.T, np.full(tested.T.shape, 0.5))
            axes.pcolormesh(*grid, veil, cmap="Greys", vmin=0, vmax=1, alpha=0.75, **style)
            axes.set_title(f"{title}\ngrey: {UNTESTED}".strip())
        figure.colorbar(mesh, label=label, shrink=0.9)

    return panel


def change_map(finding: xr.Dataset, label: str) -> Panel:
    """Draw a finding's ``change`` at every time and frequency, on a scale around zero."""
    change, tested = finding["change"], finding["tested"].values
    reach = np.abs(change.values[tested | ~tested.any()]).max()
    return _map_panel(change, tested, label, cmap="RdBu_r", vmin=-reach, vmax=reach)


def change_panel(network: xr.Dataset, label: str) -> Panel:
    """Draw the change at a network's edges with its peak, or at a hypothesis's with its window."""

    def panel(figure: SubFigure) -> None:
        change_map(network, label)(figure)
        if "edge_weight" not in network:
            figure.axes[0].plot(network["peak_time"], network["peak_freq"], "+", color="black")
            return
        times, freqs = ([network[f"{end}_{of}"].item() for end in ENDS] for of in ("time", "freq"))
        figure.axes[0].plot(np.take(times, [0, 1, 1, 0, 0]), np.take(freqs, [0, 0, 1, 1, 0]), "k")

    return panel


def mean_panels(networks: xr.Dataset) -> list[Panel]:
    """``mean_level`` of each side on one scale, or of states as spectra."""
    levels, label = networks["mean_level"], level_label(networks)
    sides = {str(side): levels.sel(side=side) for side in levels["side"].values}
    if networks.sizes["time"] == 1:
        spectra = {side: own[0] for side, own in sides.items()}
        return [lines_panel(networks["freq"], spectra, FREQUENCY, label)]
    tested = networks["tested"].values
    shown = levels.values[:, tested | ~tested.any()]
    scale = {"vmin": np.nanmin(shown), "vmax": np.nanmax(shown)}
    return [
        _map_panel(own, tested | ~tested.any(), label, side if len(sides) > 1 else "", **scale)
        for side, own in sides.items()
    ]


def compared_courses(network: xr.Dataset, courses: xr.DataArray, along: str) -> xr.DataArray:
    """The subjects' `courses` as they are drawn: `levelled`, unless the levels were tested."""
    design = Design.of(network)
    if design.is_between and design.is_contrast:
        return _weighted(courses, design.condition_weights)
    return courses if design.is_steady else levelled(courses, along)


def _weighted(values: xr.DataArray, weights: np.ndarray) -> xr.DataArray:
    return (values * xr.Variable("condition", weights)).sum("condition", skipna=False)


def course_panel(network: xr.Dataset, label: str, marked: str = "network") -> Panel:
    """The subjects' mean with its interval, once their different levels are taken out."""

    def panel(figure: SubFigure) -> None:
        axes = figure.add_subplot(xlabel=TIME, ylabel=label)
        design = Design.of(network)
        if design.is_between and design.is_contrast:
            axes.set_ylabel(f"{label}, {difference_of(network)}")
        courses = network.get("by_condition", network["temporal"])
        mean_lines(axes, compared_courses(network, courses, "time"), "time", "mean", BLUE)
        _mark(axes, network, marked)

    return panel


def amplitude_panel(network: xr.Dataset, marked: str = "network") -> Panel:
    """The amplitude at a network's nodes over time, with its evoked part dashed."""

    def panel(figure: SubFigure) -> None:
        design = Design.of(network)
        level = design.side_names[1] if design.is_contrast else "baseline"
        axes = figure.add_subplot(xlabel=TIME, ylabel=f"Amplitude (% of {level})")
        whole, evoked = 100 * network["amplitude"], 100 * network["evoked_amplitude"]
        if design.is_contrast and design.is_between:  # the lines are the groups' instead
            whole, evoked = (_weighted(own, design.side_shares[0]) for own in (whole, evoked))
        mean_lines(axes, levelled(whole), "time", "all", BLUE)
        for side, (_, colour, values) in enumerate(_parts(evoked, "", GREEN)):
            name = "evoked" if side == 0 else ""  # one entry in the legend
            mean = values.mean("subject")
            axes.plot(network["time"], mean, "--", color=colour, linewidth=1, label=name)
        axes.set_ylim(bottom=0)
        _mark(axes, network, marked)

    return panel


def effects_panel(network: xr.Dataset, label: str) -> Panel:
    """A dot for each subject's effect."""

    def panel(figure: SubFigure) -> None:
        effects = network["subject_effect"]
        if Design.of(network).has_score:
            axes = figure.add_subplot(xlabel="Score", ylabel=label)
            axes.scatter(network["score"], effects, s=14, color=BLUE)
        else:
            columns = {name: values.values for name, _, values in _parts(effects, "subjects", BLUE)}
            dots_panel(columns, label)(figure)
        if not Design.of(network).is_steady:  # so that the axis shows their size
            figure.axes[0].axhline(0, color=GREY, linewidth=0.6)

    return panel


def state_panels(network: xr.Dataset, metric: str) -> list[Panel]:
    """Return a continuous network's spectra, the amplitudes at its nodes, and each subject."""
    design, label = Design.of(network), f"{metric} at its edges"
    spectra, ratio = (
        compared_courses(network, network["by_freq"], "freq"),
        network["amplitude_ratio"],
    )
    reference = design.side_names[1] if design.is_contrast else "the subjects' mean"
    if design.is_between:
        subjects = effects_panel(network, change_label(network))
        label += f", {difference_of(network)}" if design.is_contrast else ""
    else:
        levels = _parts(network["by_condition"].isel(time=0), "", BLUE)
        columns = {name: own.values for name, _, own in levels}
        subjects = dots_panel(columns, f"{metric} in its band", paired=True)
    return [
        _spectrum_panel(network, spectra, label),
        _spectrum_panel(network, 100 * ratio, f"Amplitude, % of {reference}", level=100),
        subjects,
    ]


def _spectrum_panel(
    network: xr.Dataset, values: xr.DataArray, label: str, level: float | None = None
) -> Panel:
    def panel(figure: SubFigure) -> None:
        axes = figure.add_subplot(xlabel=FREQUENCY, ylabel=label)
        mean_lines(axes, values, "freq", "mean", BLUE)
        band = network["freq"].values[network["freq_weight"].values > 0]
        axes.axvspan(band[0] - 0.25, band[-1] + 0.25, color=ORANGE, alpha=0.15, linewidth=0)
        if len(axes.lines) > 1:
            legend_above(axes, 3)
        if level is not None:
            axes.axhline(level, color=GREY, linewidth=0.6)

    return panel


def _parts(values: xr.DataArray, name: str, colour: str) -> list[tuple[str, str, xr.DataArray]]:
    """A name, a colour and the values of each condition, group, or half of a score; or of all."""
    if "condition" in values.dims:
        parts = {str(each): values.sel(condition=each) for each in values["condition"].values}
    elif sides := subject_sides(values):
        parts = {side: values.isel(subject=members) for side, members in sides.items()}
    else:
        return [(name, colour, values)]
    return [(each, own, part) for own, (each, part) in zip(cycle(COLOURS), parts.items())]


def mean_curves(
    courses: xr.DataArray, along: str, name: str, colour: str
) -> list[tuple[str, str, np.ndarray]]:
    """Each of `_parts`, with the subjects' mean and its 95% interval as (3, `along`, ...)."""
    return [
        (label, own_colour, means_and_intervals(values.transpose("subject", along, ...).values))
        for label, own_colour, values in _parts(courses, name, colour)
    ]


def mean_lines(axes: Axes, courses: xr.DataArray, along: str, name: str, colour: str) -> None:
    """Draw the `mean_curves`."""
    for label, own_colour, (mean, low, high) in mean_curves(courses, along, name, colour):
        axes.plot(courses[along], mean, color=own_colour, linewidth=1.8, label=f" {label}")
        axes.fill_between(courses[along], low, high, color=own_colour, alpha=0.18, linewidth=0)


def levelled(courses: xr.DataArray, along: str = "time") -> xr.DataArray:
    """Each subject moved to its group's level, so that intervals show only how the changes differ.

    Every group keeps its true mean.
    """
    levels = courses.mean([dim for dim in courses.dims if dim in (along, "condition")])
    everyone = {"all": np.ones(courses.sizes["subject"], bool)}
    for members in (subject_sides(courses) or everyone).values():
        own = {"subject": members}
        levels[own] = levels[own] - levels[own].mean("subject")
    return courses - levels


def _mark(axes: Axes, network: xr.Dataset, label: str) -> None:
    tested = network["tested"].sel(freq=network["peak_freq"]).values
    design = Design.of(network)
    has_two_lines = design.is_contrast or design.is_between
    colour = "black" if has_two_lines else ORANGE  # the second line is orange
    mark_times(axes, network["time"].values, network["active"].values, label, tested, colour)
    legend_above(axes, 3 if has_two_lines else 4)
