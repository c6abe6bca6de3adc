"""How far the subjects' mean lies from zero in each cell, in the data and in the surrogates.

A cell's score is a t-value, whose variance is pooled over the times of its frequency and edge. The
evidence at one time and frequency is the length of the edges' scores beyond a threshold.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from netmodes.errors import InputError
from netmodes.networks.null import largest_evidence
from netmodes.networks.schemes import SurrogateScheme
from netmodes.statistics.surrogates import safe_ratio

#: An edge's variance is estimated as if this many further subjects had the median edge's.
#: Otherwise, among thousands of edges, some would score highly for being quiet by chance.
PRIOR_SUBJECTS = 2
#: A group mean beyond this many standard errors is an effect, and no part of its time's noise.
LARGEST_NOISE = 3.0
LARGEST_EDGE_P = 0.05


def score_threshold(n_edges: int, edge_p: float | None = None) -> float:
    """Return the score that an edge exceeds with the chance `edge_p` under the null hypothesis.

    By default, 0.5 edges exceed it on average. That is 3.5 for the 2278 edges of 68 parcels.
    """
    if edge_p is not None and not 0 < edge_p <= LARGEST_EDGE_P:
        raise InputError(f"edge_p must lie above 0 and at most at {LARGEST_EDGE_P}, not {edge_p}.")
    return NormalDist().inv_cdf(1 - (edge_p or 0.5 / n_edges))


def evidence(scores: np.ndarray, threshold: float) -> np.ndarray:
    """The Euclidean norm, over the last axis, of the scores' excess over `threshold`."""
    excess = np.maximum(scores - np.float32(threshold), 0)
    return np.sqrt(np.vecdot(excess, excess))


@dataclass
class Standardised:
    """One frequency, scaled so that a sum over subjects has unit variance in every cell."""

    #: (subject, time, edge)
    values: np.ndarray
    #: What each (time, edge) was divided by.
    scale: np.ndarray
    #: An edge's noise variance is `base` less `slope` times the squared sums, added over time.
    base: np.ndarray
    slope: np.ndarray
    #: The share of each edge's times that no earlier network has taken.
    share_left: np.ndarray
    #: Between subjects, (1 + surrogate, subject): the weights of the data's sum, then the others'.
    weights: np.ndarray | None = None

    def shares(self) -> np.ndarray:
        """(subject, time, edge): what each subject adds to the sum that is tested."""
        return self.values if self.weights is None else self.values * self.weights[0, :, None, None]

    def scores(self) -> np.ndarray:
        """(time, edge): the t-value of the sum that is tested."""
        sums = self.shares().sum(axis=0)
        return sums * self.score_factors(sums)

    def score_factors(self, sums: np.ndarray) -> np.ndarray:
        """Return what turns each edge's (time, edge) `sums` over the subjects into t-values."""
        variance = self.base - self.slope * np.einsum("te,te->e", sums, sums)
        return np.sqrt(self.share_left / variance)

    def change(self) -> np.ndarray:
        """(time, edge): the subjects' mean, on one scale for all edges."""
        return self.shares().mean(axis=0) * self.scale

    def null(
        self, scheme: SurrogateScheme, threshold: float, some: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """The largest evidence of `some` surrogates, over the times and both directions."""
        n_times = self.values.shape[1]
        weights = scheme.weights if self.weights is None else self.weights[1:]
        lags = (scheme.shifts[some] * n_times).astype(np.int64)
        # Shifts spread the cells that are left over all times. Flipped signs leave them together.
        crowding = 1 if scheme.is_time_locked else np.maximum(self.share_left, 1e-6)
        variance = np.array([self.base / crowding, self.slope / crowding], np.float32)
        return largest_evidence(self.values, weights[some], lags, variance, threshold)


def standardise(stored: np.ndarray, is_left: np.ndarray, is_time_locked: bool) -> Standardised:
    """Scale (subject, time, edge) by subject and by edge. Cells not `is_left` become 0.

    Time-locked series are also scaled by time. A contrast is not, since that scale depends on the
    subjects' signs, and the test that flips them would no longer be exact.
    """
    values, n_subjects = _what_is_left(stored, is_left, is_time_locked), len(stored)
    by_subject = np.sqrt(np.einsum("ste,ste->s", values, values) / max(is_left.sum(), 1))
    values *= safe_ratio(np.float32(1), by_subject.astype(np.float32))[:, None, None]

    squares = np.einsum("ste,ste->te", values, values)
    by_time = np.ones((len(is_left), 1), np.float32)
    if is_time_locked:
        by_time = _variance_by_time(squares, values.sum(axis=0), n_subjects, is_left)
    return _scaled_by_edge(values, squares, by_time, is_left, n_subjects)


def standardise_between(
    stored: np.ndarray, sizes: np.ndarray, is_left: np.ndarray, scheme: SurrogateScheme
) -> Standardised:
    """As `standardise`, of the residuals once the covariates are fitted.

    The subjects get their `sizes` back first. Scaled by its own noise, a response that all of them
    share would look larger in the quieter ones.
    """
    assert scheme.between and scheme.orders is not None
    values, degrees = _what_is_left(stored, is_left, scheme.is_centred), scheme.between.degrees
    values *= safe_ratio(sizes, sizes.max()).astype(np.float32)[:, None, None]
    flat, weights = scheme.between.whitened(values.reshape(len(values), -1), scheme.orders)
    values = flat.reshape(values.shape)
    squares = np.einsum("ste,ste->te", values, values)
    # People differ most where they respond. No label enters this scale, so it biases nothing.
    by_time = _variance_by_time(squares, np.zeros_like(squares), len(values), is_left)
    scaled = _scaled_by_edge(values, squares, by_time, is_left, degrees)
    scaled.weights = np.ascontiguousarray(np.sqrt(degrees) * weights, np.float32)
    return scaled


def _what_is_left(stored: np.ndarray, is_left: np.ndarray, is_centred: bool) -> np.ndarray:
    values = stored.astype(np.float32)
    if not is_left.all():
        values *= is_left
    if is_centred:
        n_left = is_left.sum(axis=0).astype(np.float32)
        values -= is_left * safe_ratio(values.sum(axis=1, keepdims=True), n_left)
    return values


def _scaled_by_edge(
    values: np.ndarray,
    squares: np.ndarray,
    by_time: np.ndarray,
    is_left: np.ndarray,
    n_subjects: int,
) -> Standardised:
    """`squares` are summed over the subjects, of whom `n_subjects` count as independent."""
    n_times, n_left = len(is_left), is_left.sum(axis=0).astype(np.float32)
    by_edge = (squares / by_time).sum(axis=0) / n_times
    scale = np.sqrt(by_time * by_edge)
    values *= safe_ratio(np.float32(1), scale)

    share_left = n_left / n_times
    per_cell = safe_ratio(by_edge, share_left)
    typical = np.median(per_cell[per_cell > 0]) if per_cell.any() else 0
    prior = np.where(per_cell > 0, safe_ratio(typical, per_cell), 1).clip(1e-3)
    degrees = n_subjects - 1 + PRIOR_SUBJECTS
    base = ((n_subjects + PRIOR_SUBJECTS * prior) / degrees).astype(np.float32)
    slope = np.full_like(base, 1 / (n_times * degrees))
    return Standardised(values, scale, base, slope, share_left)


def _variance_by_time(
    squares: np.ndarray, sums: np.ndarray, n_subjects: int, is_left: np.ndarray
) -> np.ndarray:
    """(time, 1), about 1, from the (time, edge) sums over subjects of the values and their squares.

    A slow series less its mean varies most at its ends, where the subjects would seem to agree
    more than shifted subjects do.
    """
    by_edge = safe_ratio(squares.sum(axis=0), is_left.sum(axis=0).astype(np.float32))
    beyond_noise = np.maximum(sums**2 - LARGEST_NOISE**2 * by_edge, 0) / n_subjects
    noise = safe_ratio(np.maximum(squares - beyond_noise, 0), by_edge)
    varies = is_left & (by_edge > 0)
    by_time = safe_ratio(noise.sum(axis=1), varies.sum(axis=1).astype(np.float32))
    return np.maximum(by_time, 0.25)[:, None]  # a time may have no noise at all in made data
