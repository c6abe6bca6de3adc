"""The report's section on ``states``, and its methods text."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from netmodes.analyses.states.settings import States
from netmodes.config.declared import Declared
from netmodes.errors import number_range
from netmodes.report import phrases
from netmodes.report.amounts import amounts_block
from netmodes.report.components import Nodes
from netmodes.report.connection_text import where_text
from netmodes.report.gallery import Files, Section, Subsection
from netmodes.report.labels import metric_of
from netmodes.report.network_text import cause_name, cause_text, freq_name, size_text
from netmodes.report.networks import add_search, network_block, read_networks


def section(name: str, files: Files, made_with: Declared, folder: Path) -> Section:
    """The networks, the search, and how long each condition was."""
    networks, nodes = read_networks(files), Nodes.read(files["series"])
    each = [networks.sel(network=number) for number in networks["network"].values]
    conditions = networks["condition"].values.tolist()
    drawn = Section(f"States: {name}", found=[_block(one, nodes, folder) for one in each])
    add_search(drawn, networks, nodes, [_name(one) for one in each], folder)
    seconds = number_range(np.round(networks["seconds"].values))
    good = networks["good_seconds"].transpose("condition", "subject").values
    text = (
        "Coupling depends on the length of the data, so each subject's longer condition was cut "
        f"to its shorter one: {seconds} s."
    )
    labels = np.repeat(conditions, good.shape[1]).tolist()
    drawn.trust.append(amounts_block(labels, {"Good seconds": good.ravel()}, text))
    drawn.facts |= {"conditions": conditions, "seconds": seconds}
    return drawn


def _name(network: xr.Dataset) -> str:
    return f"{freq_name(network)}, stronger in {network['direction'].item()}, {cause_name(network)}"


def _block(network: xr.Dataset, nodes: Nodes, folder: Path) -> Subsection:
    metric, (first, second) = metric_of(network), network["condition"].values
    caption = (
        f"the {metric} at its edges, and the amplitude at their ends in {first}, "
        "with 95% intervals across subjects and the network's band in orange; and each subject."
    )
    change = float(network["amplitude_change"])
    amplitude = (
        f"The amplitude at its nodes is {abs(change):.0%} {'lower' if change < 0 else 'higher'} "
        f"in {first} than in {second}."
    )
    block = network_block(network, _name(network), caption, nodes, folder)
    block.text = [
        size_text(network, "in its band"),
        cause_text(network),
        amplitude,
        where_text(network),
    ]
    return block


def methods(made_with: Declared, models: Sequence[phrases.Facts]) -> str:
    """Its paragraph of the methods text."""
    block = made_with.block(States)
    pairs = phrases.and_list(
        f"{phrases.and_list(each['conditions'])} ({each['seconds']} s of each)" for each in models
    )
    text = (
        f"To compare {pairs}, each condition's good samples were joined, and each subject's longer "
        "condition was cut to its middle, as long as the shorter. Coupling across those samples "
        f"was measured by {phrases.METRICS[block.metric]}, from {phrases.wavelets(block)}."
    )
    if tested := phrases.tested(models, "search"):
        text += (
            " The subjects' differences were smoothed over frequency, and each edge's t-value was "
            "computed. At each frequency, the root sum of squares of the t-values beyond a "
            f"threshold was tested against its maximum in {tested[0]['n_surrogates']} flips of the "
            "subjects' signs, in both directions and stepping down, at a family-wise α of "
            f"{made_with.shared.statistics.alpha:g}."
        )
    return f"{text} {phrases.untested(models, 'search', 'The differences')}"
