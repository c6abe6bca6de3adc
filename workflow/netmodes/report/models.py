"""The section of any analysis that ends in one CP model."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

from netmodes import store
from netmodes.arrays import runs_of
from netmodes.config.declared import Declared
from netmodes.config.stages import Statistics
from netmodes.report.component_curves import course_panels
from netmodes.report.components import Nodes, doubts, in_order, verdict
from netmodes.report.curves import is_outside
from netmodes.report.figures import component_figure
from netmodes.report.gallery import Files, Panel, Section, Subsection, draw, p_text
from netmodes.report.labels import metric_of, spectrum_name
from netmodes.report.rank import persistence_text, rank_block

UNIT = "Strength (arbitrary units)"
SAME_SURROGATES = (
    "The components share out the t-values that the search tested, and face the same surrogates. "
    "So they can tell apart what the search reports as one network, but they are no independent "
    "confirmation of it, and whether two of them differ is not tested. Components that are not "
    "significant mostly fit noise."
)
#: From one component of the model and of its test: a sentence, panels, and their caption.
Course = Callable[[xr.Dataset, xr.Dataset], tuple[str, list[Panel], str]]


def cp_section(
    title: str,
    files: Files,
    made_with: Declared,
    folder: Path,
    *,
    claim: str,
    course: Course,
    caveats: list[str],
) -> Section:
    """A block for each component, then the rank, then the test's limits and these `caveats`.

    The `claim` is what a significant component did, such as "changed with the event".
    """
    names = "model", "stats", "diffit", "persistence"
    model, stats, sweep, persistence = (store.load(files[name]) for name in names)
    model["similarity"] = persistence["similarity"]
    nodes = Nodes.read(files.get("series", ()))
    blocks = [
        _component(model.sel(component=number), stats.sel(component=number), nodes, course, folder)
        for number in model["component"].values
    ]
    is_auto = made_with.shared.decomposition.rank == "auto"
    trust = [rank_block(folder, sweep, model, is_auto)]
    if is_group := "group_course" in model:
        trust.append(Subsection("The test of the components", text=[SAME_SURROGATES]))
    elif flags := caveats + _untested(model):
        trust.append(Subsection("The test", flags=flags))
    facts = {
        "rank": model.sizes["component"],
        "n_joined": int(model.get("n_joined", 0)),
        "is_group": is_group,
        "not_tested": {"model": stats.attrs["not_tested"]},
    }
    return Section(title, verdict(stats, claim), in_order(blocks, stats), trust, facts)


def event_section(
    files: Files, made_with: Declared, folder: Path, claim: str, caveats: list[str]
) -> Section:
    """Return the `cp_section` of a model of trials that follows its networks, without a title."""
    return cp_section(
        "", files, made_with, folder, claim=claim, course=event_course, caveats=caveats
    )


def _component(
    one: xr.Dataset, test: xr.Dataset, nodes: Nodes, course: Course, folder: Path
) -> Subsection:
    number, stability = int(one["component"]), float(one["stability"])
    when, courses, caption = course(one, test)
    bundles = None if test["noise_floor"] else nodes.bundles(one["spatial"])
    if bundles is not None:
        where = "Its bundles, a colour each"
    else:
        where = "The strongest 5% of edges" if "edge" in one.dims else "The map"
    panels = component_figure(one, nodes, bundles, courses)
    agreement = "needs two repeats or more" if np.isnan(stability) else f"is {stability:.2f}"
    if np.isnan(stability) and one.get("n_joined", 0):
        agreement = "is not known, since it was joined from pieces"
    return Subsection(
        f"Component {number}: {spectrum_name(one['spectral'])}, {p_text(float(test['p']))}",
        text=[f"{when} Its stability across random starts {agreement}. {persistence_text(one)}"],
        flags=doubts(test),
        figure=draw(
            folder, f"component-{number}", f"{where}; {caption}; and the spectrum.", panels
        ),
        table=nodes.table(one["spatial"], bundles),
    )


def event_course(one: xr.Dataset, test: xr.Dataset) -> tuple[str, list[Panel], str]:
    """The `Course` of a component around an event, or of its difference between two conditions."""
    times = test["time"].values
    spans = [
        f"{times[start]:.2f} to {times[stop - 1]:.2f} s"
        for start, stop in runs_of(is_outside(test))
    ]
    when = f"{_how_it_moves(one, test)} at {float(test['peak_time']):.2f} s"
    if test.get("at_border", False):
        when += " (on the border of the tested times, so its true peak may lie beyond)"
    if spans:
        more = " and more" if len(spans) > 6 else ""
        what = "the change is significant" if "direction" in test else "leaves the null band"
        when += f", and {what} from {', '.join(spans[:6])}{more}"
    caption = (
        "the mean time course with its 95% interval, the event at the dotted line, and dashed the "
        "band that chance would keep it in"
    )
    if "group_course" in one:
        caption = (
            "the subjects' mean there with its 95% interval, which overstates the change since "
            "these edges were chosen for it"
        )
    panels = course_panels(one.assign(test[["mean", "lower", "upper"]]))
    return f"{when}.", panels, caption


def _how_it_moves(one: xr.Dataset, test: xr.Dataset) -> str:
    """Return the words before a component's peak time. Only a group model has a direction."""
    if "direction" not in test:
        return "It deviates most"
    direction, metric = test["direction"].item(), metric_of(one)
    if "condition" in one.dims:
        return f"Its {metric} is higher in {direction}, most so"
    return f"Its {metric} {'peaks' if direction == 'up' else 'dips most'}"


def surrogate_caveats(statistics: Statistics) -> list[str]:
    """A warning, if the test is one of the papers' own."""
    if (statistics.correction, statistics.surrogate) == ("max", "shift"):
        return []
    return [
        "The chosen surrogates or correction do not hold the error rate: expect false positives."
    ]


def _untested(model: xr.Dataset) -> list[str]:
    flags = []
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
