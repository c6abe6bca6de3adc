"""The surrogates of each design: data that would look the same if there were no effect."""

from dataclasses import dataclass

import numpy as np

from netmodes.networks.between import Between
from netmodes.networks.linear_model import Comparison
from netmodes.statistics.surrogates import FEWEST_SHIFTED, flipped_signs


@dataclass(frozen=True)
class SurrogateScheme:
    """A surrogate is a weighted sum of the subjects, each shifted circularly in time."""

    #: (surrogate, subject)
    weights: np.ndarray
    #: (surrogate, subject), as shares of the tested time, since that differs between frequencies.
    shifts: np.ndarray
    #: Whether the surrogates shift the subjects in time.
    is_time_locked: bool
    #: With fewer subjects, the surrogates are too alike for any p-value to reach alpha.
    fewest_subjects: int
    #: Whether each series is compared with its own mean over time, or else with zero.
    is_centred: bool = False
    #: What sets the subjects apart, if that is the question. The `weights` then follow from the
    #: subjects' noise at each frequency, and from these (surrogate, subject) permutations.
    between: Between | None = None
    orders: np.ndarray | None = None

    @property
    def n_sets(self) -> int:
        """Return how many equal sets the surrogates form. A finding must stand against each."""
        return 2 if self.between else 1


def scheme_of(
    comparison: Comparison, n_subjects: int, n_surrogates: int, seed: int, alpha: float
) -> SurrogateScheme:
    """Return the surrogates that suit a comparison."""
    design = comparison.design
    if comparison.between:
        return between_subjects(comparison.between, design.has_baseline, n_surrogates, seed)
    if design.is_contrast:
        return paired(n_subjects, n_surrogates, seed, alpha)
    return time_locked(n_subjects, n_surrogates, seed)


def time_locked(n_subjects: int, n_surrogates: int, seed: int) -> SurrogateScheme:
    """Do the subjects' series rise or fall at the same time?"""
    shifts = np.random.default_rng(seed).random((n_surrogates, n_subjects))
    ones = np.ones(shifts.shape, np.float32)
    return SurrogateScheme(ones, shifts, True, FEWEST_SHIFTED, is_centred=True)


def paired(n_subjects: int, n_surrogates: int, seed: int, alpha: float) -> SurrogateScheme:
    """Do the subjects' contrasts have the same sign?"""
    # Drawing the data's own signs, or their opposite, by chance would only raise the least p.
    drawn = flipped_signs(n_subjects, 2 * n_surrogates, seed)
    drawn = drawn * drawn[:, :1]
    distinct = np.unique(drawn[drawn.min(axis=1, initial=1) < 0], axis=0)
    signs = np.random.default_rng(seed).permutation(distinct)[:n_surrogates].astype(np.float32)
    fewest = 1 + int(np.ceil(-np.log2(alpha)))  # the smallest p-value is 2¹⁻ⁿ
    return SurrogateScheme(signs, np.zeros(signs.shape), False, fewest)


def between_subjects(
    between: Between, is_centred: bool, n_surrogates: int, seed: int
) -> SurrogateScheme:
    """Do the subjects' values differ between two groups, or follow a score?"""
    orders = np.tile(np.arange(len(between.weights)), (n_surrogates, 1))
    rng, compared = np.random.default_rng(seed), between.is_compared
    orders[:, compared] = rng.permuted(np.ascontiguousarray(orders[:, compared]), axis=1)
    zeros = np.zeros((2 * n_surrogates, len(between.weights)), np.float32)
    return SurrogateScheme(zeros, zeros, False, 0, is_centred, between, orders)
