"""The networks of ``networks.nc``, which head a section."""

import json
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np
import xarray as xr

from netmodes import disk, store
from netmodes.connections.results import is_fitted, with_connections
from netmodes.edges import node_names
from netmodes.networks.design import Design
from netmodes.report.brainnet import brain_positions, to_brainnet
from netmodes.report.bundles import resolution_text
from netmodes.report.components import Nodes, not_tested
from netmodes.report.connection_text import where_caption, where_flags, where_table, where_text
from netmodes.report.designs import design_facts
from netmodes.report.explorer import explorer_data
from netmodes.report.figures import network_figure
from netmodes.report.gallery import Files, Section, Subsection, count, draw, p_text
from netmodes.report.labels import level_label, metric_of
from netmodes.report.network_curves import mean_panels
from netmodes.report.network_text import cause_text, event_name, flags_of, origin_text, size_text
from netmodes.report.whole_brain import add_whole_brain

N_IN_HEADLINE = 5


def read_networks(files: Files) -> xr.Dataset:
    """Return a model's networks with their connections."""
    return with_connections(store.load(files["networks"]), store.load(files["connections"]))


def networks_section(title: str, files: Files, folder: Path) -> Section:
    """Return a section with a model's networks. They are drawn unless the preview has them."""
    if "preview" in files:
        return Section.taken_from(Path(files["preview"]), folder)
    section, networks = Section(title), read_networks(files)
    add_networks(section, networks, Nodes.read(files["series"]), folder)
    add_whole_brain(section, store.load(files["whole_brain"]), networks, folder)
    return section


def add_model(section: Section, model: Section, files: Files) -> None:
    """Put the section on a CP `model` after the networks, and name each one's component."""
    with store.open_lazily(files["networks"]) as networks:
        for block, component in zip(section.found, networks["component"].values, strict=False):
            match = "No component" if component < 0 else f"Component {component}"
            block.text.append(f"{match} of the CP model is like it.")
    section.further = [replace(block, is_folded=True) for block in model.found]
    section.further_headline = model.headline
    section.trust += model.trust
    not_tested = section.facts["not_tested"] | model.facts["not_tested"]
    section.facts |= model.facts | {"not_tested": not_tested}


def add_networks(section: Section, networks: xr.Dataset, nodes: Nodes, folder: Path) -> None:
    """Add a block for each network, and what `add_search` adds."""
    each = [networks.sel(network=number) for number in networks["network"].values]
    section.found = [_block(one, nodes, folder) for one in each]
    add_search(section, networks, nodes, [event_name(one) for one in each], folder)


def add_search(
    section: Section, networks: xr.Dataset, nodes: Nodes, names: list[str], folder: Path
) -> None:
    """Add the headline with their `names`, the group's mean, and how the search went."""
    section.found.append(_mean_block(networks, folder))
    section.headline = headline(networks, names)
    each = (networks.sel(network=number) for number in networks["network"].values)
    reason = networks.attrs["not_tested"]
    section.facts |= design_facts(networks) | {
        "n_surrogates": int(networks.attrs["n_surrogates"]),
        "not_tested": section.facts.get("not_tested", {}) | {"search": reason},
        "n_networks": len(names),
        "threshold": float(networks.attrs.get("threshold", 0)),
        "has_causes": networks.attrs.get("metric") != "aec" and not Design.of(networks).is_steady,
        "has_events": networks.sizes["time"] > 1,
        "sought_connections": any(map(is_fitted, each)),
        "is_between": Design.of(networks).is_between,
    }
    if not reason:
        section.trust.insert(0, _search_block(networks, nodes))


def headline(networks: xr.Dataset, names: list[str]) -> str:
    """One sentence on what was found, with the first few networks by name."""
    if reason := networks.attrs["not_tested"]:
        return not_tested(reason)
    by_power = ""
    if n_by_power := int(np.sum(~networks["significant"])):
        names = list(compress(names, networks["significant"].values))
        noun = "further network" if names else "network"
        by_power = f" A change in power can explain {count(n_by_power, noun)} that did."
    if not names:
        alpha = networks.attrs["alpha"]
        return f"No network {_claim(networks)} significantly (α = {alpha:g}).{by_power}"
    listed = "; ".join(names[:N_IN_HEADLINE])
    more = f"; and {len(names) - N_IN_HEADLINE} more" if len(names) > N_IN_HEADLINE else ""
    return f"{count(len(names), 'network')} {_claim(networks)}: {listed}{more}.{by_power}"


def _claim(networks: xr.Dataset) -> str:
    design = Design.of(networks)
    if design.groups:
        return "differed between the groups"
    if design.has_score:
        return "followed the score"
    if design.regressor:
        return f"followed {design.regressor}"
    if design.is_weighted:
        return f"showed the contrast {design.formula}"
    if design.is_contrast:
        return "differed between the conditions"
    return "changed with the event"


def network_block(
    network: xr.Dataset, name: str, caption: str, nodes: Nodes, folder: Path
) -> Subsection:
    """Return a block with its flags, figure, table, explorer and BrainNet files.

    The `caption` is that of the panels after those that show where it lies.
    """
    number = int(network["network"])
    stem = f"network-{number}"
    caption = f"{where_caption(network)}; {caption}"
    figure = draw(folder, stem, caption, network_figure(network, nodes))
    if brain_positions(node_names(network), nodes.places) is not None:
        to_brainnet(network, folder / stem, nodes=nodes.places)
        figure["has_brainnet"] = True
    explorer = f"panels/{stem}.json"
    data = json.dumps(explorer_data(network, nodes.places), allow_nan=False, separators=(",", ":"))
    disk.write_text(folder / explorer, data)
    return Subsection(
        f"Network {number}: {name}, {p_text(float(network['p']))}",
        badge="significant" if network["significant"] else "",
        flags=flags_of(network) + where_flags(network),
        figure=figure,
        table=where_table(network),
        explorer=explorer,
    )


def _block(network: xr.Dataset, nodes: Nodes, folder: Path) -> Subsection:
    metric = metric_of(network)
    caption = (
        f"the change at its edges; their {metric} and the amplitude at their ends, with 95% "
        "intervals across subjects; and each subject's effect, which the search inflates."
    )
    block = network_block(network, event_name(network), caption, nodes, folder)
    block.text = _text(network)
    return block


def _mean_block(networks: xr.Dataset, folder: Path) -> Subsection:
    caption = (
        f"The mean of {level_label(networks)} over all subjects and edges. Even noise gives values "
        "above zero, and higher ones with less data. A network has few of the edges, so it may "
        "hardly show here; a change at all frequencies at once suggests an artefact."
    )
    figure = draw(folder, "mean", caption, mean_panels(networks))
    return Subsection("The group's mean connectivity", figure=figure)


def _text(network: xr.Dataset) -> list[str]:
    value = {name: each.item() for name, each in network.items() if not each.dims}
    size = size_text(network, f"from {value['start_time']:.2f} to {value['stop_time']:.2f} s")
    return [size, cause_text(network), origin_text(network), where_text(network)]


def _search_block(networks: xr.Dataset, nodes: Nodes) -> Subsection:
    tested = networks["tested"].values
    text = [
        resolution_text(node_names(networks), networks["crosstalk"].values, nodes.places),
        "The strongest change that was not reported has "
        f"{p_text(float(networks['next_p']))}. The figures and the explorer show each network "
        "where these subjects showed the most, so they overstate it. The expected effect allows "
        "for that.",
    ]
    if not tested.all():
        text.append(
            f"{1 - tested.mean():.0%} of the times and frequencies lie too near the trials' ends, "
            "and were not tested. Longer trials would bring them in."
        )
    flags = []
    if networks["floor_changed"]:
        flags.append(
            "All edges changed together at all frequencies, as an artefact makes them do. That is "
            "no network, so each subject's mean over the edges was subtracted."
        )
    if networks["next_p"] <= networks.attrs["alpha"]:
        flags.append("The search ran out of steps, so weaker networks may remain.")
    return Subsection("The search for networks", text=text, flags=flags)
