"""The surrogates of each design: data that would look the same if there were no effect."""

from dataclasses import dataclass

import numpy as np

from netmodes.networks.between import Between
from netmodes.statistics.effects import mean_and_interval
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
    #: The names of a positive and of a negative effect.
    directions: tuple[str, ...]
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

    def effect_in(self, values: np.ndarray) -> np.ndarray:
        """From (subject, ...): their mean, or what sets them apart."""
        if self.between is None:
            return values.mean(axis=0)
        return np.tensordot(self.between.weights, values, 1)

    def estimate(self, effects: np.ndarray) -> tuple[float, float, float]:
        """From a value for each subject: that effect, and its 95% interval."""
        return self.between.estimate(effects) if self.between else mean_and_interval(effects)


def time_locked(n_subjects: int, n_surrogates: int, seed: int) -> SurrogateScheme:
    """Do the subjects' series rise or fall at the same time?"""
    shifts = np.random.default_rng(seed).random((n_surrogates, n_subjects))
    ones = np.ones(shifts.shape, np.float32)
    return SurrogateScheme(ones, shifts, True, ("up", "down"), FEWEST_SHIFTED, is_centred=True)


def paired(
    conditions: tuple[str, ...], n_subjects: int, n_surrogates: int, seed: int, alpha: float
) -> SurrogateScheme:
    """Do the subjects' differences between two conditions have the same sign?"""
    # Drawing the data's own signs, or their opposite, by chance would only raise the least p.
    drawn = flipped_signs(n_subjects, 2 * n_surrogates, seed)
    drawn = drawn * drawn[:, :1]
    distinct = np.unique(drawn[drawn.min(axis=1, initial=1) < 0], axis=0)
    signs = np.random.default_rng(seed).permutation(distinct)[:n_surrogates].astype(np.float32)
    fewest = 1 + int(np.ceil(-np.log2(alpha)))  # the smallest p-value is 2¹⁻ⁿ
    return SurrogateScheme(signs, np.zeros(signs.shape), False, conditions, fewest)


def between_subjects(
    between: Between, is_centred: bool, n_surrogates: int, seed: int
) -> SurrogateScheme:
    """Do the subjects' changes differ between two groups, or follow a score?"""
    everyone = np.tile(np.arange(len(between.weights)), (n_surrogates, 1))
    orders = np.random.default_rng(seed).permuted(everyone, axis=1)
    directions = between.groups or ("up", "down")
    zeros = np.zeros((2 * n_surrogates, len(between.weights)), np.float32)
    return SurrogateScheme(zeros, zeros, False, directions, 0, is_centred, between, orders)
