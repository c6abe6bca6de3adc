"""Bundles in words: their table, and how finely the sensors resolve their ends."""

import numpy as np
import xarray as xr

from netmodes.connectivity.edges import node_names
from netmodes.errors import listing
from netmodes.networks.bundles import adjacency, leading_edges
from netmodes.report.brain import bundle_colour, positions_of

N_LISTED = 8
#: Two nodes whose signals would correlate this much through leakage alone cannot be told apart.
CONFUSED = 0.5
NEARLY_AS_STRONG, LITTLE_LEAK = 0.85, 0.25


def confused_with(crosstalk: np.ndarray, node: int) -> list[int]:
    """The other nodes that this one cannot be told from, the most alike first."""
    order = np.argsort(-crosstalk[node], kind="stable").tolist()
    return [other for other in order if other != node and crosstalk[node, other] >= CONFUSED]


def bundle_table(
    pattern: xr.DataArray, bundles: np.ndarray, crosstalk: np.ndarray
) -> list[list[str]]:
    names = node_names(pattern)
    ends = np.transpose(np.triu_indices(len(names), 1))
    rows = [["Bundle", "From", "To", "Edges", "Strength", "Other edges in it that may be true"]]
    for number, edge in enumerate(leading_edges(pattern.values, bundles)[:N_LISTED]):
        places = []
        for node in ends[edge]:
            others = [names[other] for other in confused_with(crosstalk, node)]
            places.append(f"{names[node]} (or {listing(others, 3)})" if others else names[node])
        strength = pattern.values[edge] / pattern.values[bundles >= 0].max()
        members = np.flatnonzero(bundles == number)
        further = ends[distinct_edges(pattern.values, members, crosstalk)[1:]]
        listed = listing((f"{names[a]} ~ {names[b]}" for a, b in further), 4)
        label = f"{number}, {bundle_colour(number)}"
        rows.append([label, *places, str(len(members)), f"{strength:.2f}", listed])
    return rows


def distinct_edges(strength: np.ndarray, members: np.ndarray, crosstalk: np.ndarray) -> list[int]:
    """A bundle's strongest edge, and those too strong for how little of it leaks into them.

    Edges that share a node fall into one bundle, so a bundle can hold several true connections.
    """
    ordered = members[np.argsort(-strength[members], kind="stable")]
    ordered = ordered[strength[ordered] >= NEARLY_AS_STRONG * strength[ordered[0]]]
    leaks, chosen = adjacency(crosstalk, ordered)[:, ordered], [0]
    for place in range(1, len(ordered)):
        if leaks[chosen, place].max() < LITTLE_LEAK:
            chosen.append(place)
    return ordered[chosen].tolist()


def resolution_text(names: list[str], crosstalk: np.ndarray, places: xr.Dataset | None) -> str:
    """How far a bundle's end may lie from the node that names it."""
    others = [confused_with(crosstalk, node) for node in range(len(names))]
    if not any(others):
        return "Leakage between the nodes is low: any two can be told apart."
    text = (
        f"{sum(map(bool, others))} of the {len(names)} nodes cannot be told from at least one "
        f"other, since leakage alone makes their signals correlate by {CONFUSED:g} or more. The "
        f"typical node is confused with {np.median(list(map(len, others))):.0f}."
    )
    if (positions := positions_of(names, places)) is not None:
        distances = [
            np.linalg.norm(positions[own] - positions[node], axis=1).max()
            for node, own in enumerate(others)
            if own
        ]
        text += f" The furthest of those typically lies {np.median(distances):.0f} mm away."
    return (
        f"{text} So a bundle joins two regions, not two parcels, and may hold more than one true "
        "connection. The tables name the alternatives to each end in brackets."
    )
