"""The sections of the analyses that end in one CP model: task, contrasts, induced, naturalistic."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from netmodes import store
from netmodes.analyses.components import peak_freq
from netmodes.arrays import runs_of, standard_scores
from netmodes.decomposition.diagnosis import CANCELLING, congruences
from netmodes.report.curves import (
    TIME,
    dots_panel,
    is_outside,
    lines_panel,
    spectrum_panel,
    time_course_panel,
)
from netmodes.report.findings import add_networks
from netmodes.report.gallery import Block, Files, Panel, Section, draw, p_text
from netmodes.report.networks import Nodes, doubts, in_order, is_floor, too_few, verdict
from netmodes.report.rank import rank_block
from netmodes.statistics.surrogates import FEWEST_SHIFTED

UNIT = "Strength (arbitrary units)"
CLAIMS = {
    "task": "changed with the event",
    "induced": "changed with the event",
    "contrasts": "differed between the conditions",
    "naturalistic": "followed a feature",
}


def cp_section(section: Section, kind: str, files: Files, folder: Path) -> None:
    model, stats, sweep = (store.load(files[name]) for name in ("model", "stats", "diffit"))
    nodes, settings = Nodes.read(files.get("series", ())), json.loads(stats.attrs["settings"])
    blocks, floors = [], []
    for number in model["component"].values:
        one, test = model.sel(component=number), stats.sel(component=number)
        when, panels, caption = (_features if kind == "naturalistic" else _time_course)(one, test)
        where = "The strongest 5% of edges" if "edge" in one.dims else "The map"
        floors.append(is_floor(one))
        bundles = None if floors[-1] else nodes.bundles(one["spatial"])
        where = where if bundles is None else "Its bundles, a colour each"
        panels = [
            *nodes.panels(one["spatial"], bundles),
            panels[0],
            spectrum_panel(one["spectral"]),
            *panels[1:],
        ]
        stability = float(one["stability"])
        agreement = "needs two repeats or more" if np.isnan(stability) else f"is {stability:.2f}"
        blocks.append(
            Block(
                f"Component {number}: {peak_freq(one['spectral']):.3g} Hz, "
                f"{p_text(float(test['p']))}",
                text=[f"{when} Its stability across random starts {agreement}."],
                flags=doubts(one) + _cancelling(model, number),
                figure=draw(
                    folder, f"component-{number}", f"{where}; {caption}; and the spectrum.", panels
                ),
                table=nodes.table(one["spatial"], bundles),
            )
        )
    significant, alpha = stats["significant"].values, stats.attrs["alpha"]
    why_not = _why_not(kind, model, alpha)
    section.headline = verdict(significant, floors, CLAIMS[kind], alpha, why_not)
    section.found = in_order(blocks, significant, floors, stats["p"].values)
    section.trust = [rank_block(folder, sweep, model, settings["decomposition"]["rank"] == "auto")]
    if flags := _limits_of_the_test(kind, model, settings["statistics"]):
        section.trust.append(Block("The test", flags=flags))
    section.facts = {
        "rank": model.sizes["component"],
        "features": stats.get("feature", xr.DataArray([])).values.tolist(),
    }
    if "networks" in files:
        add_networks(section, store.load(files["networks"]), nodes, folder)
        for block in section.further:
            block.is_folded = True


def _why_not(kind: str, model: xr.Dataset, alpha: float) -> str:
    n_subjects = len(set(model["subject"].values))
    if kind == "contrasts":
        return too_few(n_subjects, 2.0 ** (1 - n_subjects), alpha)
    if kind == "task" and n_subjects < FEWEST_SHIFTED:
        return f"the test compares subjects, and has {n_subjects}"
    return ""


def _cancelling(model: xr.Dataset, number: int) -> list[str]:
    return [
        f"It mostly cancels component {other}, so neither can be read by itself."
        for other in np.flatnonzero(congruences(model)[number] < CANCELLING)
    ]


def _time_course(one: xr.Dataset, test: xr.Dataset) -> tuple[str, list[Panel], str]:
    temporal, label = one["temporal"], UNIT
    if "condition" in temporal.dims:
        label = " − ".join(temporal["condition"].values)
        means = {
            str(name): temporal.sel(condition=name).mean("subject")
            for name in temporal["condition"].values
        }
        extra = [lines_panel(temporal["time"], means, TIME, UNIT)]
        subjects = temporal.isel(condition=0) - temporal.isel(condition=1)
    else:
        subjects = temporal.groupby("subject").mean() if "trial" in temporal.dims else temporal
        extra = []
    times = test["time"].values
    spans = [
        f"{times[start]:.2f} to {times[stop - 1]:.2f} s"
        for start, stop in runs_of(is_outside(test))
    ]
    when = f"It deviates most at {float(test['peak_time']):.2f} s"
    if test.get("at_border", False):
        when += " (on the border of the tested times, so its true peak may lie beyond)"
    when += (
        f", and leaves the null band from {', '.join(spans[:6])}{' and more' * (len(spans) > 6)}."
        if spans
        else "."
    )
    panel = time_course_panel(subjects.transpose("subject", "time").values, test, label)
    return when, [panel, *extra], "the time course, with the event at the dotted line"


def _features(one: xr.Dataset, test: xr.Dataset) -> tuple[str, list[Panel], str]:
    best, names = test["best_feature"].item(), test["feature"].values.tolist()
    followed = [name for name in names if test["feature_significant"].sel(feature=name)]
    scores = {name: test["score"].sel(feature=name).values for name in names}
    mean = one["temporal"].mean("subject")
    feature = test["features"].sel(feature=best).mean("subject")
    lines = {"subjects' mean": standard_scores(mean.values), best: standard_scores(feature.values)}
    listed = [f"{name} (r = {scores[name].mean():.2f})" for name in followed or [best]]
    when = (
        f"It follows {', '.join(listed)}." if followed else f"Its nearest feature is {listed[0]}."
    )
    panels = [
        dots_panel(scores, "Correlation", followed),
        lines_panel(mean["time"], lines, TIME, "Standard score"),
    ]
    return when, panels, "each subject's correlation with the features, starred if significant"


def _limits_of_the_test(kind: str, model: xr.Dataset, statistics: Mapping[str, Any]) -> list[str]:
    flags = []
    if kind != "contrasts" and (statistics["correction"], statistics["surrogate"]) != (
        "max",
        "shift",
    ):
        flags.append(
            "The chosen surrogates or correction do not hold the error rate: expect false "
            "positives."
        )
    if kind == "induced":
        flags.append(
            "The test's units are trials: it speaks of these subjects, not of their population."
        )
    if "tested" in model.coords and not model["tested"].all():
        flags.append(
            "The trials came without a margin. Times near their ends have no null band, and were "
            "not tested."
        )
    if "filled" in model.coords and model["filled"].any():
        flags.append(
            f"{int(model['filled'].sum())} windows were mostly bad. They hold their subject's "
            "mean, and were not tested."
        )
    return flags
