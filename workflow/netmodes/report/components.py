"""Any component in words: its strong edges, their ghosts, and the doubts that its test records."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from netmodes import store
from netmodes.edges import node_names
from netmodes.errors import InputError
from netmodes.networks.bundles import bundle_edges
from netmodes.networks.leakage import ghosts
from netmodes.report.brain import SHOWN, network_panels
from netmodes.report.bundles import N_LISTED, bundle_table
from netmodes.report.cortex import cortex_panel
from netmodes.report.gallery import Panel, Subsection, count
from netmodes.shared_stages.crosstalk import mean_crosstalk
from netmodes.sources.places import places_in


class Nodes(NamedTuple):
    """Where the nodes are, and their mean cross-talk, if there is an inverse."""

    places: xr.Dataset | None = None
    crosstalk: np.ndarray | None = None

    @classmethod
    def read(cls, files: Sequence[str]) -> "Nodes":
        """From the subjects' files of series."""
        if not files:
            return cls()
        with store.open_lazily(files[-1]) as series:
            return cls(places_in(series), mean_crosstalk(files))

    @classmethod
    def of(cls, series: xr.Dataset | None) -> "Nodes":
        """From what a user gives as ``nodes``."""
        if series is None:
            return cls()
        if not isinstance(series, xr.Dataset) or "node" not in series.coords:
            raise InputError("nodes must be a dataset such as load().subjects['01'].parcels.")
        crosstalk = series["crosstalk"].values if "crosstalk" in series else None
        return cls(places_in(series), crosstalk)

    def panels(self, pattern: xr.DataArray, bundles: np.ndarray | None = None) -> list[Panel]:
        """A pattern of edges as a network, or one of nodes on the cortex."""
        if "edge" in pattern.dims:
            return network_panels(pattern, self.places, bundles)
        return [cortex_panel(pattern, "Weight (unit norm)", self.places)]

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
            rows[0].append("May be a ghost of")
            for row, ghost in zip(rows[1:], ghosts(self.crosstalk, a, b), strict=True):
                row.append(f"#{ghost[0] + 1} ({ghost[1]:.2f})" if ghost else "")
        return rows


def doubts(stats: xr.Dataset) -> list[str]:
    """The flags of one component in ``stats.nc``, as sentences."""
    flags = []
    if stats["noise_floor"]:
        flags.append("Looks like the noise floor: it is spread nearly evenly over the brain.")
    if stats["unstable"]:
        flags.append("Unstable: other random starts found something different.")
    if "dominant_subject" in stats and (subject := stats["dominant_subject"].item()):
        share = float(stats["dominant_share"])
        flags.append(f"One subject dominates: sub-{subject} has {share:.0%} of its energy.")
    if "cancels" in stats and (other := int(stats["cancels"])) >= 0:
        flags.append(f"It mostly cancels component {other}, so neither can be read by itself.")
    if "piece_of" in stats and (other := int(stats["piece_of"])) >= 0:
        flags.append(
            f"It overlaps component {other} and has a similar map, so the two may be one network."
        )
    return flags


def in_order(blocks: Sequence[Subsection], stats: xr.Dataset) -> list[Subsection]:
    """Significant networks first, then the noise floor, then the others folded away by p-value."""
    significant = stats["significant"].values
    for block, is_significant in zip(blocks, significant, strict=True):
        block.is_folded, block.badge = not is_significant, "significant" if is_significant else ""
    order = np.lexsort((stats["p"].values, _floors(stats), ~significant))
    return [blocks[index] for index in order]


def _floors(stats: xr.Dataset) -> np.ndarray:
    """Principal components have none, as they are centred."""
    return stats.get("noise_floor", xr.zeros_like(stats["significant"])).values


def not_tested(reason: str) -> str:
    """The headline of a test that could have found nothing, whatever the data."""
    return f"Not tested: {reason}. That says nothing for or against an effect."


def verdict(stats: xr.Dataset, claim: str) -> str:
    """One sentence, such as: 3 of 4 components changed with the event."""
    significant, alpha = stats["significant"].values, stats.attrs["alpha"]
    total, found = count(len(significant), "component"), int(significant.sum())
    if not found and stats.attrs["not_tested"]:
        return not_tested(stats.attrs["not_tested"])
    if not found:
        return f"Nothing is significant: none of {total} {claim} at α = {alpha:g}."
    noise = int(np.sum(significant & _floors(stats)))
    caveat = f" Of those, {noise} looks like the noise floor and not a network." if noise else ""
    return f"Significant at α = {alpha:g}: {found} of {total} {claim}.{caveat}"
