"""The report's section on one hypothesis, and the methods text of all."""

import json
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from netmodes import store
from netmodes.config.declared import Declared
from netmodes.networks.design import Design
from netmodes.report.brain import weight_panels
from netmodes.report.components import Nodes
from netmodes.report.figures import course_figure
from netmodes.report.gallery import Files, Section, Subsection, count, draw, p_text
from netmodes.report.labels import band_text, metric_of
from netmodes.report.network_text import amplitude_text, cause_text, compared_text
from netmodes.report.phrases import Facts, and_list
from netmodes.tables.tests import is_confirmed


def section(name: str, files: Files, made_with: Declared, folder: Path) -> Section:
    """Return its effect and test, its cause if it is significant, and its figure."""
    result = store.load(files["hypothesis"])
    given, nodes = json.loads(result.attrs["hypothesis"]), Nodes.read(files["series"])
    caption = (
        f"Its edges; the {metric_of(result)} there and the amplitude at their ends, with 95% "
        "intervals across subjects; and each subject's value."
    )
    panels = weight_panels(result["edge_weight"], nodes.places)
    block = Subsection(
        _place(result, given),
        badge="significant" if result["significant"] else "",
        text=_text(result),
        flags=_flags(result),
        figure=draw(folder, "hypothesis", caption, panels + course_figure(result, "window")),
    )
    facts = {"place": block.heading, "target": result.attrs["target"]}
    facts["has_pairs"] = int(result.attrs["n_comparisons"]) > 1
    return Section(f"Hypothesis: {name}", _headline(result), [block], facts=facts)


def _place(result: xr.Dataset, given: Facts) -> str:
    if earlier := given["network"]:
        edges = f"Network {earlier['number']} of {earlier['model']} in {earlier['results']}"
    else:
        edges = " ~ ".join(map(and_list, given["between"]))
    value = {
        end: (float(result[f"start_{end}"]), float(result[f"stop_{end}"]))
        for end in ("freq", "time")
    }
    times = ", {:.2f} to {:.2f} s".format(*value["time"]) if result.sizes["time"] > 1 else ""
    n_edges = int((result["bundle"] >= 0).sum())
    return f"{edges} ({count(n_edges, 'edge')}), {band_text(*value['freq'])}{times}"


def _headline(result: xr.Dataset) -> str:
    (what, against), effect = compared_text(result), float(result["effect"])
    sign = -1 if effect < 0 else 1
    size = f"{what} was {abs(effect):.3f} {'lower' if sign < 0 else 'higher'} {against}"
    if result["p"].isnull():
        return f"Not tested, since the subjects are too few or do not vary: {size}."
    low, high = sorted(sign * float(result[end]) for end in ("effect_low", "effect_high"))
    verdict = "Significant" if result["significant"] else "Not significant"
    if (confirmed := is_confirmed(result)) is not None:
        verdict = "Confirmed" if confirmed else "Not confirmed"
    is_by_power = result["significant"] and (
        result["cause"] == "power" or result.get("follows_power")
    )
    return (
        f"{verdict}: {size} (95% confidence interval {low:.3f} to {high:.3f}, "
        f"{p_text(float(result['p_corrected']))})."
        + (" A change in power can explain it." if is_by_power else "")
    )


def _text(result: xr.Dataset) -> list[str]:
    n_subjects = count(result.sizes["subject"], "subject")
    subjects = f"It was measured in {result.attrs['target']}, in {n_subjects}"
    if result["p"].isnull():
        return [f"{subjects}."]
    test = (
        f"{subjects}: t({float(result['degrees']):.3g}) = {float(result['t']):.2f}, two-sided "
        f"{p_text(float(result['p']))}."
    )
    if (n_pairs := result.attrs["n_comparisons"]) > 1:
        test += f" This is the clearest of {n_pairs} pairs, and p and the interval allow for that."
    if (n_hypotheses := result.attrs["n_hypotheses"]) > 1:
        test += f" Corrected for {n_hypotheses} hypotheses, {p_text(float(result['p_corrected']))}."
    leakage = (
        "Leakage mixes neighbouring nodes, so a change at these edges may come from a connection "
        "near them."
    )
    if not result["significant"]:
        return [test, "The interval shows how large an effect the data leave possible."]
    return [test, cause_text(result), amplitude_text(result), leakage]


def _flags(result: xr.Dataset) -> list[str]:
    flags, attrs = [], result.attrs
    if attrs.get("n_shared"):
        flags.append(
            f"{count(attrs['n_shared'], 'subject')} of this study took part in finding the "
            "network, so this test is circular and confirms nothing."
        )
    if attrs.get("predicted_sign") == 0:
        flags.append(
            "The earlier network is of other conditions or groups, so it predicts no direction "
            "here. Compare the two studies' directions yourself."
        )
    elif result["significant"] and attrs.get("predicted_sign", 0) * result["effect"] < 0:
        flags.append("The effect is significant, but opposite to the earlier network's.")
    if result["significant"] and result.get("follows_power"):
        flags.append(f"Power follows {Design.of(result).regressor} here, and can explain this.")
    return flags


def methods(made_with: Declared, models: Sequence[Facts]) -> str:
    """Return the paragraph on all hypotheses."""
    listed = "; ".join(f"{each['name']}, in {each['target']}: {each['place']}" for each in models)
    pairs = " Of several pairs of conditions or groups, the least p was multiplied by their number."
    holm = f", with Holm's correction for the {len(models)} hypotheses" if len(models) > 1 else ""
    return (
        f"The config named these hypotheses: {listed}. Each subject's coupling was averaged over "
        "a hypothesis's edges, band and times. Those values were compared by a two-sided t-test in "
        "the linear model of its comparison, with a variance for each group and Satterthwaite's "
        f"degrees of freedom, at α = {made_with.shared.statistics.alpha:g}{holm}."
        f"{pairs * any(each['has_pairs'] for each in models)}"
    )
