"""How the tests of one model share one family-wise error rate.

The pairs of several conditions or groups share it equally. For the search and the test of the
whole brain, each one's ``p_corrected`` is its own p over its share of alpha (weighted Bonferroni).
The search covers far more hypotheses, and gets the larger share.
"""

from netmodes.errors import InputError

SEARCH_SHARE = 0.8
WHOLE_BRAIN_SHARE = 0.2


def level_of_each(alpha: float, n_comparisons: int, n_surrogates: int) -> float:
    """Return the level at which each pair is searched, if the surrogates can reach it."""
    if not 0 < alpha < 1 or alpha * (n_surrogates + 1) < n_comparisons:
        pairs = f" and {n_comparisons} pairs to compare" if n_comparisons > 1 else ""
        raise InputError(
            f"No p-value can reach alpha = {alpha:g} with {n_surrogates} surrogates{pairs}. Keep "
            f"alpha between 0 and 1, and draw at least {n_comparisons}/alpha of them."
        )
    return alpha / n_comparisons


def can_find_a_cluster(alpha: float, n_comparisons: int, n_surrogates: int) -> bool:
    """Return whether the least p of the test of the whole brain would be significant."""
    return WHOLE_BRAIN_SHARE * alpha * (n_surrogates + 1) >= n_comparisons
