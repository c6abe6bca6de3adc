"""From a hypothesis of the config, or an earlier study's network, to its test."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from netmodes import store
from netmodes.config.questions import ROUNDING, Hypothesis
from netmodes.connections.regions import nodes_of
from netmodes.edges import node_names
from netmodes.errors import InputError, listing
from netmodes.networks.bundles import weighted_edges
from netmodes.networks.design import Design
from netmodes.networks.find import in_order
from netmodes.networks.hypothesis import Region, holm, measure_region
from netmodes.networks.linear_model import Comparison, LinearModel
from netmodes.networks.smoothing import tested_cells
from netmodes.store.reading import open_tensor

NOT_JUDGED = "not judged"


def measure_hypothesis(tensor_file: str, declared: Mapping[str, Any]) -> xr.Dataset:
    """Return the test of what the rule `declared`, as a dataset with one network."""
    hypothesis, earlier = Hypothesis(**declared["hypothesis"]), None
    where = f"hypotheses/{hypothesis.name}"
    if hypothesis.network:
        earlier = _earlier_network(declared["earlier"], hypothesis.network.number, where)
    with open_tensor(tensor_file) as tensor:
        stated = hypothesis if earlier is None else earlier
        result = measure_stated(in_order(tensor), stated, where, **declared["question"])
    result.attrs |= {name: json.dumps(declared[name]) for name in ("hypothesis", "conditions")}
    return result.assign_attrs(target=declared["target"], n_shared=len(declared["shared"]))


def measure_stated(
    tensor: xr.DataArray, stated: Hypothesis | xr.Dataset, where: str, **question: Any
) -> xr.Dataset:
    """Test a hypothesis with named ends, or an earlier network, in the design of a `question`.

    Messages start with `where`.
    """
    model = LinearModel.of_tensor(tensor, **question)
    grid, comparisons = _Grid(tensor, model.design, where), model.comparisons
    if isinstance(stated, Hypothesis):
        return measure_region(tensor, grid.region_of(stated), model, comparisons)
    comparisons = [each for each in comparisons if _sign(stated, each)] or comparisons
    result = measure_region(tensor, grid.region_like(stated), model, comparisons)
    return result.assign_attrs(predicted_sign=_sign(stated, comparisons[0]))


class _Grid:
    """A tensor's edges, frequencies and times, in which a hypothesis is placed."""

    def __init__(self, tensor: xr.DataArray, design: Design, where: str) -> None:
        self.names, self.design, self.where = node_names(tensor), design, where
        self.freqs, self.times = tensor["freq"].values, tensor["time"].values
        self.tested = tested_cells(tensor).values

    def region_of(self, hypothesis: Hypothesis) -> Region:
        """Return equal weights for the edges between its ends, and for its band."""
        assert hypothesis.between and hypothesis.freq
        ends = (nodes_of(end, self.names, self.where) for end in hypothesis.between)
        by_pair = np.outer(*ends)
        band = self._within(self.freqs, hypothesis.freq, "band", "Hz")
        window = np.ones(1, bool)
        if hypothesis.time:
            window = self._within(self.times, hypothesis.time, "window", "s")
        baseline = None
        if hypothesis.baseline:
            baseline = self._within(self.times, hypothesis.baseline, "baseline", "s")
        return self._region(by_pair | by_pair.T, band, window, baseline)

    def region_like(self, network: xr.Dataset) -> Region:
        """Return the weights with which an earlier network's own effect was measured."""
        (ends, weights), theirs = weighted_edges(network), np.array(node_names(network))
        if missing := sorted(set(theirs[ends].ravel()) - set(self.names)):
            raise InputError(
                f"{self.where}: the network joins {listing(missing, 4)}, which this study lacks. "
                "Use the same atlas in both."
            )
        if (network.sizes["time"] > 1) != (len(self.times) > 1):
            raise InputError(
                f"{self.where}: one study is of trials and the other of continuous data. Name the "
                "network's ends and band in `between` and `freq` instead."
            )
        by_pair = np.zeros((len(self.names),) * 2)
        by_pair[tuple([self.names.index(name) for name in own] for own in theirs[ends])] = weights
        freqs, times = network["freq"].values, network["time"].values
        by_freq = network["freq_weight"].values
        band = self._within(self.freqs, freqs[by_freq > 0][[0, -1]], "band", "Hz")
        active = times[network["active"].values][[0, -1]]
        window = self._within(self.times, active, "window", "s")
        baseline = None
        if Design.of(network).has_baseline:
            is_baseline = np.interp(self.times, times, network["resting"].values, 0, 0) > 0.5
            baseline = is_baseline & self.tested[:, band].all(axis=1) & ~window
            window = window & (self.tested[:, band].all(axis=1) | (not self.design.has_baseline))
        by_freq = band * np.interp(self.freqs, freqs, by_freq)
        return self._region(by_pair + by_pair.T, by_freq, window, baseline)

    def _within(self, values: np.ndarray, ends: Any, name: str, unit: str) -> np.ndarray:
        """Return which `values` lie between two `ends`, which must lie within their range."""
        low, high = ends
        is_within = (values >= low - ROUNDING) & (values <= high + ROUNDING)
        step = np.diff(values).max(initial=0) + ROUNDING
        if not is_within.any() or low < values[0] - step or high > values[-1] + step:
            raise InputError(
                f"{self.where}: its {name} is {low:g} to {high:g} {unit}, but the tensor has "
                f"{len(values)} values from {values[0]:.3g} to {values[-1]:.3g} {unit}. Keep it "
                "within those, and wide enough to hold one."
            )
        return is_within

    def _region(
        self, by_pair: np.ndarray, by_freq: np.ndarray, window: np.ndarray, given: np.ndarray | None
    ) -> Region:
        by_edge = by_pair[np.triu_indices(len(by_pair), 1)]
        if not by_edge.any():
            raise InputError(f"{self.where}: both ends are the same node. Name two.")
        baseline = np.zeros_like(window)
        if self.design.has_baseline:
            baseline = self._baseline(by_freq > 0, window, given)
        return Region(by_edge / by_edge.sum(), by_freq / by_freq.sum(), window, baseline)

    def _baseline(
        self, band: np.ndarray, window: np.ndarray, given: np.ndarray | None
    ) -> np.ndarray:
        """Return the times that one condition is compared with. Cut wavelets would bias both."""
        is_whole = self.tested[:, band].all(axis=1)
        baseline = (self.times < 0) & is_whole & ~window if given is None else given
        if not window.any() or ((window | baseline) & ~is_whole).any():
            whole = self.times[is_whole]
            usable = f"from {whole[0]:.3f} to {whole[-1]:.3f} s" if whole.size else "at no time"
            raise InputError(
                f"{self.where}: the trials' ends cut its wavelets, which would pass for a change. "
                f"They are whole {usable}. Keep time and baseline within that, or raise its band."
            )
        if not baseline.any() or (baseline & window).any():
            raise InputError(
                f"{self.where}: one condition needs a baseline apart from its window. Give one, "
                "such as baseline: [-0.5, -0.1]."
            )
        return baseline


def _earlier_network(path: str, number: int, where: str) -> xr.Dataset:
    networks = store.load(path)
    if number >= networks.sizes["network"]:
        raise InputError(
            f"{where}: {path} has {networks.sizes['network']} networks, counted from 0, so none "
            f"has the number {number}. Correct network.number."
        )
    return networks.isel(network=number)


def _sign(earlier: xr.Dataset, comparison: Comparison) -> int:
    """Return the sign that a network predicts here, or 0 if it is of another comparison."""
    theirs, ours = Design.of(earlier), comparison.design

    def weights(design: Design, sign: int = 1) -> dict[str, float]:
        named = zip(design.conditions, design.condition_weights, strict=False)
        return {name: sign * np.sign(weight) for name, weight in named if weight}

    if (theirs.compared_groups, theirs.has_score) != (ours.compared_groups, ours.has_score):
        return 0
    turn = next((sign for sign in (1, -1) if weights(theirs, sign) == weights(ours)), 0)
    return turn * int(np.sign(earlier["effect"]))


def corrected(measured: Sequence[xr.Dataset], alpha: float) -> list[xr.Dataset]:
    """Add ``p_corrected`` and ``significant``. Only a significant effect keeps its cause."""
    results = []
    for each, p in zip(measured, holm(np.array([m["p"].item() for m in measured])), strict=True):
        one = each.isel(network=0, drop=True).assign(p_corrected=p, significant=p <= alpha)
        if not one["significant"]:
            one["cause"] = NOT_JUDGED
        results.append(one.assign_attrs(alpha=alpha, n_hypotheses=len(measured)))
    return results
