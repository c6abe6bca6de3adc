"""Take networks out one after another, for as long as the strongest that is left is significant.

This is a step-down test of the maximum statistic (Westfall and Young 1993). The cells that a
network accounts for leave both the data and the surrogates, so it neither hides a weaker one nor
comes back as its own echo. Surrogates are scored only until the outcome is certain, which
shortens a search that finds nothing.
"""

import logging
from dataclasses import dataclass

import numpy as np

from netmodes.arrays import flatness, unit_centred
from netmodes.compute.threads import thread_each
from netmodes.decomposition.diagnosis import FLAT
from netmodes.networks.baseline import against_the_baseline
from netmodes.networks.expected import log_conditional_p
from netmodes.networks.held_out import held_out_share
from netmodes.networks.outline import Outline, trace
from netmodes.networks.replication import replication
from netmodes.networks.schemes import SurrogateScheme
from netmodes.networks.scores import (
    Standardised,
    evidence,
    standardise,
    standardise_between,
)
from netmodes.networks.smoothing import Smoothed
from netmodes.networks.thinning import FEWEST_TIMES
from netmodes.statistics.surrogates import p_values

log = logging.getLogger(__name__)

#: At the same frequencies, maps of edges that correlate this much are one network.
SAME_EDGES = 0.5
#: A change is also an earlier network's fringe if that had this share of its score at its edges.
FRINGE = 0.7
#: A series leaves the test altogether once less than this share of its times is left.
LEAST_LEFT = 0.3
MOST_STEPS = 200
#: So many surrogates are scored before it is asked whether the others could still matter.
FIRST_SURROGATES = 1000
SIGNS = (1, -1)


@dataclass
class Network:
    """One significant step of the search. `p` is corrected over all times, bands and edges."""

    p: float
    outline: Outline
    #: (edge,): the change in its core, on one scale for all edges.
    edge_change: np.ndarray
    replication: float
    #: The evidence at the cell that was significant.
    strength: float
    held_out_share: float
    #: As `log_conditional_p` gives it, once the search has ended.
    log_p: float = 0


class Search:
    """`run` fills `networks`. Arrays are (freq, time, edge) on the thinned grid."""

    def __init__(
        self, data: Smoothed, scheme: SurrogateScheme, threshold: float, alpha: float, seed: int
    ) -> None:
        self.data, self.scheme, self.alpha, self.seed = data, scheme, alpha, seed
        n_freqs, _, n_times, n_edges = data.values.shape
        self.threshold = threshold
        self.networks: list[Network] = []
        #: The p-value of the strongest change that is left.
        self.next_p = 1.0
        self.floor_changed = False

        self.is_left = np.repeat(data.tested[:, :, None], n_edges, axis=2)
        self.scores = np.zeros((n_freqs, n_times, n_edges), np.float32)
        self.change = np.zeros_like(self.scores)
        #: (set, surrogate): their numbers in the scheme. The first `_n_scored` have a `_null`.
        self._surrogates = np.arange(len(scheme.weights)).reshape(scheme.n_sets, -1)
        self._n_scored = min(FIRST_SURROGATES, self._surrogates.shape[1])
        self._null = np.zeros((n_freqs, len(scheme.weights)), np.float32)
        self._stale: set[int] = set()
        self._update_all()
        #: (set, 1 + surrogate): the largest evidence of the data and then of the first surrogates,
        #: before any network is taken out. Searches with one seed can be compared in these.
        self.first_evidence = np.insert(self.null_evidence(), 0, self._strengths().max(), axis=1)

    def _update_all(self, first: int = 0) -> None:
        freqs = np.flatnonzero(self.data.tested.any(axis=1)).tolist()
        self._update(freqs, with_null=True, first=first)

    def standardised(self, freq: int) -> Standardised:
        """The tested times of one frequency, without what networks have taken."""
        return standardised_at(self.data, freq, self.is_left[freq], self.scheme)

    def _update(self, freqs: list[int], with_null: bool, first: int = 0) -> None:
        """The scores at these `freqs`, and perhaps those of the surrogates from `first` on."""
        some = self._surrogates[:, first : self._n_scored].ravel()

        def update(freq: int) -> None:
            one, tested = self.standardised(freq), self.data.tested[freq]
            self.scores[freq, tested], self.change[freq, tested] = one.scores(), one.change()
            if with_null:
                self._null[freq, some] = one.null(self.scheme, self.threshold, some)

        thread_each(update, freqs, "Frequencies tested")
        if with_null:
            self._stale -= set(freqs)
        else:
            self._stale |= set(freqs)

    def null_evidence(self) -> np.ndarray:
        """Return the (set, surrogate) largest evidence of the surrogates that have been scored."""
        return self._null.max(axis=0)[self._surrogates[:, : self._n_scored]]

    def _strengths(self) -> np.ndarray:
        """Return the (sign, freq, time) evidence that is left, for each of the `SIGNS`."""
        return np.array([evidence(sign * self.scores, self.threshold) for sign in SIGNS])

    def p_left(self) -> np.ndarray:
        """Return the (sign, freq, time) family-wise p-values of what the search has left."""
        strengths = self._strengths()
        by_set = [p_values(strengths, null) for null in self.null_evidence()]
        return np.maximum(np.max(by_set, axis=0), self.next_p)

    def strongest_left(self) -> tuple[Outline, np.ndarray] | None:
        """Return the outline of the strongest change that is left, and each edge's change in it."""
        strengths = self._strengths()
        if not strengths.any():  # no edge passes the threshold, so the largest score decides
            strengths = np.array([(sign * self.scores).max(axis=2) for sign in SIGNS])
        if not strengths.any():
            return None
        side, freq, time = map(int, np.unravel_index(strengths.argmax(), strengths.shape))
        outline = trace(self.scores, SIGNS[side], (freq, time), self.threshold)
        return self._named(outline), outline.mean_of(self.change)

    def _named(self, outline: Outline) -> Outline:
        """Return an outline as it is reported: against the baseline, if the design has one."""
        if not self.scheme.is_centred:
            return outline
        return against_the_baseline(outline, self.change, self.data)

    def _p_value(self, strength: float) -> float:
        """Surrogates are renewed only where that could lower p, since they take the most time."""
        if self._stale and strength <= self._null.max():
            self._update(sorted(self._stale), with_null=True)
        n_all = self._surrogates.shape[1]
        while True:
            p = max(float(p_values(np.array(strength), null)) for null in self.null_evidence())
            # Once too many have reached the strength, no further ones can make it significant.
            n_reached, n_allowed = p * (self._n_scored + 1), self.alpha * (n_all + 1)
            if self._n_scored == n_all or n_reached > n_allowed + 0.5:
                return p
            first = self._n_scored
            self._n_scored = min(n_all, max(2 * first, round(1.2 * n_allowed / p)))
            self._update_all(first)

    def run(self) -> "Search":
        """Take the strongest remaining change, step by step, until one is not significant."""
        p = 0.0
        for _ in range(MOST_STEPS):
            strengths = self._strengths()
            p = self.next_p = max(p, self._p_value(strengths.max()))
            if p > self.alpha:
                break
            side, freq, time = map(int, np.unravel_index(strengths.argmax(), strengths.shape))
            self._take(SIGNS[side], (freq, time), p, float(strengths.max()))
        else:
            log.warning(
                "The search stopped after %d steps. Weaker networks may remain.", MOST_STEPS
            )
        # Only now are the surrogates free of the networks, which would make them look stronger.
        sets = self._null.max(axis=0)[self._surrogates]
        for each in self.networks:
            each.log_p = max(log_conditional_p(each.strength, null, self.alpha) for null in sets)
        return self

    def _take(self, sign: int, cell: tuple[int, int], p: float, strength: float) -> None:
        outline = trace(self.scores, sign, cell, self.threshold)
        if not self.floor_changed and self._is_floor(outline):
            self.floor_changed = True
            self.data.remove_floor()
            self._update_all()
            return
        if not any(self._is_part_of(each, outline) for each in self.networks):
            found = self.standardised, self.data, outline, self.threshold
            repeats, held_out = replication(*found, self.seed), held_out_share(*found)
            named, change = self._named(outline), outline.mean_of(self.change)
            self.networks.append(Network(p, named, change, repeats, strength, held_out))
        taken = outline.cells()
        taken[cell] |= sign * self.scores[cell] > self.threshold
        changed = (taken & self.is_left).any(axis=(1, 2))
        self.is_left &= ~taken
        if self.scheme.is_centred:
            fewest = np.maximum(LEAST_LEFT * self.data.tested.sum(axis=1), FEWEST_TIMES)
            self.is_left &= (self.is_left.sum(axis=1) >= fewest[:, None])[:, None]
        self._update(np.flatnonzero(changed).tolist(), with_null=False)

    def _is_part_of(self, network: Network, new: Outline) -> bool:
        """Whether `new` is at the network's frequencies, and at its edges too."""
        old, freq = network.outline, new.peak[0]
        if not old.extent[max(freq - 1, 0) : freq + 2].any():
            return False
        is_left = self.is_left[new.peak]
        if _correlation(new.edge_scores[is_left], network.edge_change[is_left]) > SAME_EDGES:
            return True
        weights = new.strongest_edges()
        return bool(old.edge_scores @ weights >= FRINGE * (new.edge_scores @ weights))

    def _is_floor(self, outline: Outline) -> bool:
        """Whether all edges and frequencies change alike, as when the noise floor moves."""
        is_tested = self.data.tested[:, outline.peak[1]]
        spectrum, edges = outline.plane[is_tested, outline.peak[1]], outline.mean_of(self.change)
        freqs = self.data.freqs[is_tested]
        is_wide = freqs[-1] >= 2 * freqs[0] and len(edges) >= 10  # else any network may be flat
        return bool(is_wide and min(flatness(spectrum), flatness(edges)) > FLAT)


def standardised_at(
    data: Smoothed, freq: int, is_left: np.ndarray, scheme: SurrogateScheme
) -> Standardised:
    """Return the tested times of one frequency, without the (time, edge) cells not `is_left`."""
    tested = data.tested[freq]
    stored, is_left = data.values[freq][:, tested], is_left[tested]
    if scheme.between:
        return standardise_between(stored, data.sizes[freq], is_left, scheme)
    return standardise(stored, is_left, scheme.is_time_locked)


def _correlation(one: np.ndarray, other: np.ndarray) -> float:
    """Too few edges to tell two maps apart count as the same."""
    return float(unit_centred(one) @ unit_centred(other)) if len(one) > 2 else 1.0
