"""The report's section on ``envelope_pca``, and its methods text."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import SubFigure

from netmodes import store
from netmodes.analyses.envelope_pca.settings import EnvelopePca
from netmodes.analyses.envelope_pca.steps import by_condition
from netmodes.config.declared import Declared
from netmodes.report.components import Nodes, in_order, verdict
from netmodes.report.curves import dots_panel, legend_above, lines_panel
from netmodes.report.gallery import COLOURS, Files, Panel, Section, Subsection, draw, p_text
from netmodes.report.phrases import Facts, and_list, untested


def section(name: str, files: Files, made_with: Declared, folder: Path) -> Section:
    """Each principal component, then how many stand above noise."""
    model, stats = store.load(files["model"]), store.load(files["stats"])
    nodes = Nodes.read(files["series"])
    blocks = [
        _component(model, stats, number, nodes, folder) for number in model["component"].values
    ]
    headline = verdict(stats, "differed between the conditions")
    trust = [_dimensions(model, stats, folder)]
    facts = {
        "conditions": model["of_condition"].values.tolist(),
        "not_tested": {"model": stats.attrs["not_tested"]},
    }
    return Section("Envelope networks", headline, in_order(blocks, stats), trust, facts)


def _component(
    model: xr.Dataset, stats: xr.Dataset, number: int, nodes: Nodes, folder: Path
) -> Subsection:
    one, test = model.sel(component=number), stats.sel(component=number)
    panels, conditions = nodes.panels(one["spatial"]), model["of_condition"].values.tolist()
    labels = "Mean score", "Median of the trajectory"
    for values, label in zip(by_condition(model), labels, strict=True):
        columns = dict(zip(conditions, values[:, :, number], strict=True))
        panels.append(dots_panel(columns, label, paired=True))
    distances = {
        "across conditions": np.sqrt(test["across_conditions"].values),
        "across runs": np.sqrt(test["across_runs"].values),
    }
    panels += [_trajectory_panel(one, test), dots_panel(distances, "Distance", paired=True)]
    caption = (
        "The strongest 5% of edges, red if positive and blue if negative; each subject's scores; "
        "its trajectory's medians; one typical subject's trajectory; and the distances between "
        "medians."
    )
    higher = conditions[0] if test["difference"].mean() > 0 else conditions[1]
    return Subsection(
        f"Component {number}: {float(one['explained']):.1%} of the variance, "
        f"{p_text(float(test['p']))}",
        text=[f"Its red edges are stronger in {higher}.", _further_tests(one, test)],
        flags=[] if one["above_noise"] else ["It explains no more variance than surrogates do."],
        figure=draw(folder, f"component-{number}", caption, panels),
        table=nodes.table(one["spatial"]),
    )


def _further_tests(one: xr.Dataset, test: xr.Dataset) -> str:
    p = {name: p_text(float(test[f"{name}_p"])) for name in ("dynamic", "trajectory", "distance")}
    text = (
        "A PCA of the windows' mean networks has a component that correlates with it by "
        f"{float(one['dynamic_likeness']):.2f}. Between the conditions: that component, "
        f"{p['dynamic']}; the trajectories' medians, {p['trajectory']}; their distance against "
        f"that between runs, {p['distance']}."
    )
    if np.isfinite(one["consistency"]):
        text += (
            " Found apart in two halves of the data, its patterns correlate by "
            f"{float(one['consistency']):.2f}."
        )
    return text


def _trajectory_panel(one: xr.Dataset, test: xr.Dataset) -> Panel:
    """Of the subject whose difference is the median, with each condition's median dashed."""
    order = np.argsort(test["difference"].values)
    subject = one["subject"].values[order[len(order) // 2]]
    own = one["trajectory"][one["window_subject"] == subject]

    def panel(figure: SubFigure) -> None:
        axes = figure.add_subplot(xlabel=f"Window of sub-{subject}", ylabel="Trajectory")
        for name, colour in zip(one["of_condition"].values, COLOURS, strict=False):
            values = own.values[own["window_condition"].values == name]
            axes.plot(values, color=colour, linewidth=0.9, label=f" {name}")
            axes.axhline(np.median(values), color=colour, linewidth=1.2, linestyle="--")
        legend_above(axes, 2)

    return panel


def _dimensions(model: xr.Dataset, stats: xr.Dataset, folder: Path) -> Subsection:
    shares = {
        "data": 100 * model["explained"],
        "surrogates' 95th percentile": 100 * model["noise_level"],
    }
    panels = [lines_panel(model["component"], shares, "Component", "Variance explained (%)")]
    for name in model["of_condition"].values:
        own = model["similarity"].sel(of_condition=name)
        columns = {str(each): own.sel(comparison=each).values for each in own["comparison"].values}
        panels.append(dots_panel(columns, f"Similarity to the others in {name}"))
    caption = (
        "Variance against its noise level, and each subject's windows against the other subjects' "
        "mean."
    )
    tests = stats["similarity_p"].to_series().items()
    text = (
        "Do the subjects' networks differ in the same way at the same moment? The tests are: "
        f"{'; '.join(f'{name}, {p_text(p)}' for name, p in tests)}."
    )
    figure = draw(folder, "dimensions", caption, panels)
    return Subsection("Dimensions and similarity", text=[text], figure=figure)


def methods(made_with: Declared, models: Sequence[Facts]) -> str:
    """Its paragraph of the methods text."""
    settings, block = made_with.shared, made_with.block(EnvelopePca)
    test = settings.statistics
    correction = (
        "symmetric orthogonalisation (Colclough et al. 2015)"
        if block.leakage == "symmetric"
        else "pairwise orthogonalisation (Hipp et al. 2012)"
    )
    less_mean = ", less each subject's mean," if block.subtract_subject_mean else ""
    difference = untested(models, "model", "Differences between the conditions") or (
        f"Scores were compared between {and_list(block.conditions)} by up to {test.n_surrogates} "
        "sign flips within subjects, with the maximum statistic over components "
        f"(α = {test.alpha:g})."
    )
    return (
        f"Following Zhu 2020, Hilbert envelopes at {block.fmin:g} to {block.fmax:g} Hz were "
        f"correlated after {correction}, over whole spans and in windows of {block.window:g} s, "
        f"{block.step:g} s apart. Principal components of the spans' networks{less_mean} were "
        f"compared with {block.n_surrogates} surrogates made from the windows' deviations. "
        f"{difference}"
    )
