"""The size of an effect across subjects."""

import numpy as np
import scipy

CONFIDENCE = 0.95
#: An effect that is found again in a smaller share of the subjects' halves needs replicating.
REPLICATES = 0.5


def means_and_intervals(values: np.ndarray) -> np.ndarray:
    """From (subject, ...): their mean, and the ends of its 95% interval by Student's t."""
    mean, count = values.mean(axis=0), len(values)
    if count < 2:
        return np.array([mean, mean * np.nan, mean * np.nan])
    error = values.std(axis=0, ddof=1) / np.sqrt(count)
    reach = scipy.special.stdtrit(count - 1, (1 + CONFIDENCE) / 2) * error
    return np.array([mean, mean - reach, mean + reach])


def mean_and_interval(effects: np.ndarray) -> tuple[float, float, float]:
    """The same, of one number for each subject."""
    mean, low, high = means_and_intervals(effects).tolist()
    return mean, low, high
