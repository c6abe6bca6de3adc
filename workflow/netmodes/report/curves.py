"""Panels that show when, and at which frequency: time courses, spectra and scores."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from numpy.typing import ArrayLike

from netmodes.report.gallery import BLUE, COLOURS, GREY, ORANGE, Panel
from netmodes.report.wrapping import ACROSS, IN_LEGEND, wrapped

TIME, FREQUENCY = "Time (s)", "Frequency (Hz)"
UNTESTED = "not tested"


def legend_above(axes: Axes, columns: int = 4) -> None:
    """A small legend over the axes, where it hides no data. Long names get two columns at most."""
    if sum(map(len, axes.get_legend_handles_labels()[1])) > ACROSS:
        columns = min(columns, 2)
    axes.legend(
        loc="lower center",
        bbox_to_anchor=(0.45, 1),
        ncols=columns,
        fontsize=7,
        handlelength=1.2,
        columnspacing=0.9,
        handletextpad=0.4,
        borderaxespad=0.1,
    )


def is_outside(test: xr.Dataset) -> np.ndarray:
    """The times at which a component's mean leaves its null band."""
    return ((test["mean"] > test["upper"]) | (test["mean"] < test["lower"])).values


def mark_times(
    axes: Axes,
    times: np.ndarray,
    is_marked: np.ndarray,
    label: str,
    is_tested: np.ndarray,
    colour: str = ORANGE,
) -> None:
    """Draw a bar under the marked times, a veil over the untested ones, and a line at the event."""
    style: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "linewidth": 0}
    if is_marked.any():
        axes.fill_between(times, 0, 0.03, where=is_marked, color=colour, label=label, **style)
    if not is_tested.all():
        veiled = np.convolve(~is_tested, np.ones(3))[1:-1] > 0  # up to the first tested time
        axes.fill_between(times, 0, 1, where=veiled, color=GREY, alpha=0.3, label=UNTESTED, **style)
    if times[0] <= 0 <= times[-1]:
        axes.axvline(0, color="black", linewidth=0.8, linestyle=":")
    axes.margins(x=0, y=0.08)


def spectrum_panel(spectrum: xr.DataArray, label: str = "Weight (unit norm)") -> Panel:
    """A spectrum over ``freq``, with its peak in the title."""

    def panel(figure: SubFigure) -> None:
        axes = figure.add_subplot(xlabel=FREQUENCY, ylabel=label)
        axes.plot(
            spectrum["freq"],
            spectrum,
            color=BLUE,
            linewidth=1.8,
            marker="o" if spectrum.size == 1 else "",
        )
        axes.fill_between(spectrum["freq"], spectrum, color=BLUE, alpha=0.1)
        axes.set_title(f"peak at {float(spectrum.idxmax()):.3g} Hz")
        axes.set_ylim(bottom=0)

    return panel


def lines_panel(
    x: ArrayLike,
    lines: Mapping[str, ArrayLike],
    xlabel: str,
    ylabel: str,
    marks: Sequence[float] = (),
) -> Panel:
    """Named lines, and an upright one at each of `marks`."""

    def panel(figure: SubFigure) -> None:
        axes = figure.add_subplot(xlabel=xlabel, ylabel=ylabel)
        marker = "." if np.size(x) < 25 else ""
        for (name, values), style in zip(lines.items(), cycle(("-", "--", ":", "-."))):
            # Without the space, the legend would skip a name that starts with an underscore.
            axes.plot(x, values, style, marker=marker, linewidth=1.2, label=f" {name}")
        axes.locator_params("x", integer=np.asarray(x).dtype.kind == "i")
        for mark in marks:
            axes.axvline(mark, color=ORANGE, linewidth=1.2, zorder=0)
        if len(lines) > 1:
            legend_above(axes, 2)

    return panel


def dots_panel(
    columns: Mapping[str, np.ndarray], label: str, starred: Sequence[str] = (), paired: bool = False
) -> Panel:
    """A column of dots for each name, with their mean as a bar."""

    def panel(figure: SubFigure) -> None:
        axes = figure.add_subplot(ylabel=label)
        if paired:
            axes.plot(np.array(list(columns.values())), color=GREY, linewidth=0.5)
        for place, values in enumerate(columns.values()):
            offsets = np.zeros(len(values)) if paired else np.linspace(-0.12, 0.12, len(values))
            axes.scatter(place + offsets, values, s=14, color=COLOURS[place % 6], zorder=3)
            if np.isfinite(values).any():
                axes.hlines(np.nanmean(values), place - 0.25, place + 0.25, color="black", zorder=4)
        is_crowded = len(columns) > 2 and sum(map(len, columns)) > ACROSS - 2
        width = IN_LEGEND if len(columns) > 2 else (ACROSS - 6) // len(columns)
        names = [wrapped(f"{name} *" if name in starred else name, width) for name in columns]
        axes.set_xticks(
            range(len(names)),
            names,
            rotation=35 if is_crowded else 0,
            ha="right" if is_crowded else "center",
        )
        axes.set_xlim(-0.6, len(names) - 0.4)
        if axes.get_ylim()[0] < 0 < axes.get_ylim()[1]:
            axes.axhline(0, color=GREY, linewidth=0.6)

    return panel


def matrix_panel(values: np.ndarray, title: str, rows: str, columns: str) -> Panel:
    """Correlations between two sets of components."""

    def panel(figure: SubFigure) -> None:
        axes = figure.add_subplot(title=title, xlabel=columns, ylabel=rows)
        figure.colorbar(
            axes.imshow(values, cmap="RdBu_r", vmin=-1, vmax=1), shrink=0.8, label="Correlation"
        )
        axes.locator_params(integer=True)

    return panel
