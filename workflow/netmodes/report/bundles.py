"""Bundles in words: their table, and how finely the sensors resolve their ends."""

import numpy as np
import xarray as xr

from netmodes.edges import node_names
from netmodes.errors import listing
from netmodes.networks.bundles import leading_edges
from netmodes.networks.leakage import CONFUSED, confused_with, distinct_edges
from netmodes.report.brain import bundle_colour
from netmodes.sources.places import positions_of

N_LISTED = 8


def bundle_table(
    pattern: xr.DataArray, bundles: np.ndarray, crosstalk: np.ndarray
) -> list[list[str]]:
    """A header, and a row for each of the strongest bundles."""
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
        f"{text} So most edges are ghosts, and a bundle of them joins two regions, not two "
        "parcels. The tables name the alternatives to each end in brackets."
    )
