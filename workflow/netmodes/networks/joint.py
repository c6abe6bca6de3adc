"""One p-value over several analyses of the same subjects.

It is the minimum-p test of Westfall and Young 1993. Searches with one seed draw the same
surrogates, so each surrogate has a best analysis too, and the data's best is held against those.
Analyses that agree cost little, and unrelated ones cost as much as Bonferroni's correction.
"""

from collections.abc import Sequence

import numpy as np
import scipy
import xarray as xr

#: A p-value in float32 still equals the fraction that it was made from.
ROUNDING = 1e-6


def joint_p(least_p: float, results: Sequence[xr.Dataset], comparison: int = 0) -> float:
    """Correct the `least_p` of several `results` of `find_networks` for its having been chosen.

    The results must be of the same subjects, design, seed and number of surrogates. `comparison` is
    the place of that p-value's own among the design's.
    """
    evidence = np.array([each["first_evidence"].values[comparison] for each in results])
    n_comparisons, n_drawn = results[0].sizes["comparison"], evidence.shape[-1]
    # The data is ranked with the surrogates, as one of them.
    p_values = scipy.stats.rankdata(-evidence, method="max", axis=-1) / n_drawn
    best = p_values.min(axis=0)[:, 1:]
    n_as_good = np.sum(best <= least_p / n_comparisons * (1 + ROUNDING), axis=1).max()
    p = n_comparisons * (1 + n_as_good) / n_drawn
    return float(min(np.clip(p, least_p, len(results) * least_p), 1))
