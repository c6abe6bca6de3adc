"""A component's time course, in the metric's own units."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import SubFigure

from netmodes.report.curves import TIME, dots_panel, is_outside, legend_above, mark_times
from netmodes.report.gallery import BLUE, GREY, Panel
from netmodes.report.labels import difference_of, metric_of
from netmodes.report.network_curves import levelled, mean_lines


def course_panels(component: xr.Dataset) -> list[Panel]:
    """Its course, with the null band if it has its test; then each condition's, if there are two.

    The unit is what it adds to the metric at its strongest edge or node, and its peak frequency.
    """
    if "temporal" not in component:
        scores = component["score"].values if "score" in component else None
        return [] if scores is None else [dots_panel({"all": scores.ravel()}, "Score")]
    scale, label = 1.0, "Strength (arbitrary units)"
    if is_group := "group_course" in component:
        label = f"{metric_of(component)} at its edges"
    elif "weight" in component:
        peaks = component["spectral"].max() * component["spatial"].max()
        scale, where = float(component["weight"] * peaks), component["spatial"].dims[0]
        label = f"{metric_of(component)} that it adds at its strongest {where}"
    temporal = scale * _by_subject(component["temporal"])
    test = None
    if "upper" in component:
        test = scale * component[["mean", "lower", "upper"]]
        test.attrs["is_of_evidence"] = is_group
    if "condition" not in temporal.dims:
        return [_course_panel(levelled(temporal), test, label)]
    difference = temporal.isel(condition=0, drop=True) - temporal.isel(condition=1, drop=True)
    return [
        _course_panel(difference, test, f"{label}, {difference_of(component)}"),
        _course_panel(levelled(temporal), None, label),
    ]


def _by_subject(temporal: xr.DataArray) -> xr.DataArray:
    """With ``subject`` first. Trials are averaged within their subjects, if they name any."""
    if "trial" in temporal.dims and "subject" in temporal.coords:
        return temporal.groupby("subject").mean().transpose("subject", ...)
    if "trial" in temporal.dims:
        return temporal.rename(trial="subject")
    return temporal if "subject" in temporal.dims else temporal.expand_dims("subject")


def _course_panel(courses: xr.DataArray, test: xr.Dataset | None, label: str) -> Panel:
    def panel(figure: SubFigure) -> None:
        axes, times = figure.add_subplot(xlabel=TIME, ylabel=label), courses["time"].values
        is_marked, is_tested = np.zeros(len(times), bool), np.ones(len(times), bool)
        if test is not None:
            is_marked, is_tested = is_outside(test), ~np.isnan(test["upper"].values)
        if test is None or test.attrs["is_of_evidence"]:  # whose band is on another scale
            mean_lines(axes, courses, "time", "mean", BLUE)
        else:
            # The test's own mean, which weighs subjects by their trials where those are its units.
            mean_lines(axes, courses - courses.mean("subject") + test["mean"], "time", "mean", BLUE)
            style: dict[str, Any] = {"color": GREY, "linewidth": 1, "linestyle": "--"}
            axes.plot(times, test["upper"], label="null band", **style)
            axes.plot(times, test["lower"], **style)
        mark_times(axes, times, is_marked, "significant", is_tested)
        legend_above(axes, 2)

    return panel
