"""The report's section on ``states``, and its methods text."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from netmodes import store
from netmodes.analyses.states.settings import States
from netmodes.config.declared import Declared
from netmodes.errors import number_range
from netmodes.networks.design import Design
from netmodes.report import phrases
from netmodes.report.amounts import amounts_block
from netmodes.report.components import Nodes
from netmodes.report.connection_text import where_text
from netmodes.report.designs import between_text, contrast_name, permutation_text, subject_labels
from netmodes.report.gallery import Files, Section, Subsection
from netmodes.report.labels import metric_of
from netmodes.report.network_text import (
    amplitude_text,
    cause_name,
    cause_text,
    direction_text,
    freq_name,
    size_text,
)
from netmodes.report.networks import add_search, network_block, read_networks
from netmodes.report.whole_brain import add_whole_brain


def section(name: str, files: Files, made_with: Declared, folder: Path) -> Section:
    """Return the networks, the search, and how much data each condition or group had."""
    networks, nodes = read_networks(files), Nodes.read(files["series"])
    each = [networks.sel(network=number) for number in networks["network"].values]
    drawn = Section(f"States: {name}", found=[_block(one, nodes, folder) for one in each])
    add_search(drawn, networks, nodes, [_name(one) for one in each], folder)
    add_whole_brain(drawn, store.load(files["whole_brain"]), networks, folder)
    drawn.facts["seconds"] = seconds = number_range(np.round(networks["seconds"].values))
    if Design.of(networks).is_between:
        drawn.title = f"Between subjects: {name} ({drawn.facts['column']})"
    drawn.trust.append(_amounts(networks, seconds))
    return drawn


def _amounts(networks: xr.Dataset, seconds: str) -> Subsection:
    good = networks["good_seconds"].transpose(..., "subject").values
    text = "Coupling depends on the length of the data, so "
    if Design.of(networks).is_between:
        text += (
            f"every subject gave {seconds} s, as much as the one with the least. A group that lost "
            "more to cleaning may still have noisier data."
        )
        least = np.atleast_2d(good).min(axis=0)
        return amounts_block(subject_labels(networks), {"Good seconds": least}, text)
    text += f"each subject's conditions were cut to its shortest one: {seconds} s."
    labels = np.repeat(networks["condition"].values, good.shape[1]).tolist()
    return amounts_block(labels, {"Good seconds": good.ravel()}, text)


def _name(network: xr.Dataset) -> str:
    return f"{freq_name(network)}, {direction_text(network)}, {cause_name(network)}"


def _block(network: xr.Dataset, nodes: Nodes, folder: Path) -> Subsection:
    design = Design.of(network)
    where = f" in {design.side_names[0]}" if design.is_contrast else ""
    caption = (
        f"the {metric_of(network)} at its edges, and the amplitude at their ends{where}, "
        "with 95% intervals across subjects and the network's band in orange; and each subject."
    )
    block = network_block(network, _name(network), caption, nodes, folder)
    block.text = [
        size_text(network, "in its band"),
        cause_text(network),
        amplitude_text(network),
        where_text(network),
    ]
    return block


def methods(made_with: Declared, models: Sequence[phrases.Facts]) -> str:
    """Return its paragraph of the methods text."""
    block, alpha = made_with.block(States), made_with.shared.statistics.alpha
    within, between = ([m for m in models if m["is_between"] == is_so] for is_so in (False, True))
    sentences = [
        "Each condition's good samples were joined, and coupling across them was measured by "
        f"{phrases.METRICS[block.metric]}, from {phrases.wavelets(block)}."
    ]
    if within:
        compared = (f"{contrast_name(each)} ({each['seconds']} s of each)" for each in within)
        sentences.append(
            f"To compare {'; and '.join(compared)}, each subject's conditions were cut to their "
            "middles, as long as its shortest."
        )
    sentences += [
        f"Coupling in {each['of']} was measured in the middle {each['seconds']} s of every "
        f"subject's data, and {between_text(each)}."
        for each in between
    ]
    if searched := phrases.tested(models, "search"):
        sentences.append(
            "The subjects' values were smoothed over frequency, and each edge's t-value was "
            "computed. At each frequency, the root sum of squares of the t-values beyond "
            f"{phrases.threshold_text(searched[0])} was tested against its maximum in surrogates, "
            "in both directions and stepping down."
        )
    if tested := phrases.tested(within, "search"):
        sentences.append(
            f"Within subjects, those were {tested[0]['n_surrogates']} flips of the subjects' "
            f"signs, at a family-wise α of {alpha:g}."
        )
    if tested := phrases.tested(between, "search"):
        sentences.append(permutation_text(tested[0]["n_surrogates"], alpha))
    return " ".join([*sentences, phrases.untested(models, "search", "The differences")])
