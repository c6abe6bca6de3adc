"""What can be said of any component: its strong edges, their ghosts, and reasons for doubt."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from netmodes import store
from netmodes.analyses.group import mean_crosstalk
from netmodes.arrays import flatness as flatness
from netmodes.connectivity.edges import node_names
from netmodes.decomposition.diagnosis import is_floor
from netmodes.networks.bundles import bundle_edges
from netmodes.report.brain import SHOWN, cortex_panel, network_panels
from netmodes.report.bundles import N_LISTED, bundle_table
from netmodes.report.gallery import Block, Panel, count

#: Edges whose ends leak into each other this much, as a product, may be one edge seen twice.
GHOST = 0.25
UNSTABLE, DOMINANT = 0.9, 0.5


class Nodes(NamedTuple):
    """Where the nodes are, and their mean cross-talk, if there is an inverse."""

    places: xr.Dataset | None = None
    crosstalk: np.ndarray | None = None

    @classmethod
    def read(cls, files: Sequence[str]) -> "Nodes":
        if not files:
            return cls()
        with store.open_lazily(files[-1]) as series:
            return cls(series["node"].coords.to_dataset().load(), mean_crosstalk(files))

    def panels(self, pattern: xr.DataArray, bundles: np.ndarray | None = None) -> list[Panel]:
        if "edge" in pattern.dims:
            return network_panels(pattern, self.places, bundles)
        return [cortex_panel(pattern, "Weight (unit norm)")]

    def bundles(self, pattern: xr.DataArray) -> np.ndarray | None:
        """Of a component's strongest 5% of edges, if the cross-talk is known."""
        if self.crosstalk is None or "edge" not in pattern.dims:
            return None
        is_strong = pattern.values >= np.quantile(pattern.values, 1 - SHOWN)
        return bundle_edges(pattern.values, is_strong, self.crosstalk)

    def table(self, pattern: xr.DataArray, bundles: np.ndarray | None = None) -> list[list[str]]:
        """The `bundles`; or the strongest nodes, or edges with those that they may be ghosts of."""
        if bundles is not None and self.crosstalk is not None:
            return bundle_table(pattern, bundles, self.crosstalk)
        top = np.argsort(-np.abs(pattern.values), kind="stable")[:N_LISTED]
        weights = [
            f"{value:.2f}"
            for value in pattern.values[top] / max(np.abs(pattern.values).max(), 1e-30)
        ]
        if "edge" not in pattern.dims:
            names = pattern["node"].values[top]
            return [["Node", "Weight"], *([str(n), w] for n, w in zip(names, weights, strict=True))]
        nodes = node_names(pattern)
        a, b = (ends[top] for ends in np.triu_indices(len(nodes), 1))
        rows = [["#", "Edge", "Weight"]]
        rows += [
            [str(i + 1), f"{nodes[a[i]]} ~ {nodes[b[i]]}", weights[i]] for i in range(len(top))
        ]
        if self.crosstalk is not None:
            for row, ghost in zip(
                rows, ["May be a ghost of", *ghosts(self.crosstalk, a, b)], strict=True
            ):
                row.append(ghost)
        return rows


def ghosts(crosstalk: np.ndarray, a: np.ndarray, b: np.ndarray) -> list[str]:
    """For edges from the strongest down, the earlier one that leaks into each the most."""
    straight = crosstalk[np.ix_(a, a)] * crosstalk[np.ix_(b, b)]
    likeness = np.tril(np.maximum(straight, crosstalk[np.ix_(a, b)] * crosstalk[np.ix_(b, a)]), -1)
    return [
        f"#{row.argmax() + 1} ({row.max():.2f})" if row.max() >= GHOST else "" for row in likeness
    ]


def doubts(component: xr.Dataset) -> list[str]:
    """Reasons not to take one component of a model for a network of the whole group."""
    flags = []
    if is_floor(component):
        flags.append("Looks like the noise floor: it is spread nearly evenly over the brain.")
    if float(component["stability"]) < UNSTABLE:
        flags.append("Unstable: other random starts found something different.")
    if "temporal" in component:
        power = (component["temporal"] ** 2).groupby("subject").mean(...)
        share = power / max(float(power.sum()), 1e-30)
        if share.size > 2 and share.max() > DOMINANT:
            flags.append(
                f"One subject dominates: sub-{share.idxmax().item()} has {float(share.max()):.0%} "
                "of its energy."
            )
    return flags


def in_order(
    blocks: Sequence[Block], significant: np.ndarray, floors: Sequence[bool], p: np.ndarray
) -> list[Block]:
    """Significant networks first, then the noise floor, then the others folded away by p-value."""
    for block, is_significant in zip(blocks, significant, strict=True):
        block.is_folded, block.badge = not is_significant, "significant" if is_significant else ""
    return [blocks[index] for index in np.lexsort((p, np.array(floors), ~significant))]


def not_tested(reason: str) -> str:
    return f"Not tested: {reason}. That says nothing for or against an effect."


def too_few(n_subjects: int, least_p: float, alpha: float) -> str:
    """Why a test could find nothing whatever the data, or an empty string if it could."""
    if least_p <= alpha:
        return ""
    return f"with {count(n_subjects, 'subject')} no p-value can be below {least_p:.3g}"


def verdict(
    significant: np.ndarray, floors: Sequence[bool], claim: str, alpha: float, why_not: str = ""
) -> str:
    """One sentence, such as: 3 of 4 components follow the event. `why_not` is from `too_few`."""
    total, found = count(len(significant), "component"), int(significant.sum())
    if not found and why_not:
        return not_tested(why_not)
    if not found:
        return f"Nothing is significant: none of {total} {claim} at α = {alpha:g}."
    noise = int(np.sum(significant & np.array(floors, bool)))
    caveat = f" Of those, {noise} looks like the noise floor and not a network." if noise else ""
    return f"Significant at α = {alpha:g}: {found} of {total} {claim}.{caveat}"
