"""What a new study should show at a network that was reported because it was significant.

Holding subjects out removes the bias of choosing edges and times. What is left is the bias of
reporting only significant results. For that, the held-out effect is taken as a normal variable that
is seen only above a cutoff (Zhong and Prentice 2008, doi:10.1093/biostatistics/kxn001). The cutoff
is set so that, without any effect, this model gives so strong a finding as often as the surrogates.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from netmodes.statistics.effects import CONFIDENCE

#: The share of the surrogates to which an exponential tail is fitted.
TAIL = 0.2
#: The interval reaches this many standard deviations to either side.
REACH = float(ndtri((1 + CONFIDENCE) / 2))


def log_conditional_p(strength: float, null: np.ndarray, alpha: float) -> float:
    """Return the log of the share of false positives that would have this `strength` or more.

    That is p/α. But p stops at one over the number of surrogates, so the tail of the `null` is
    extended. It is close to exponential in the square root of the evidence.
    """
    roots = np.sqrt(null.astype(float))
    start, critical = np.quantile(roots, [1 - max(TAIL, alpha), 1 - alpha])
    if not (roots > start).any():
        return -np.inf
    return min(float((critical - np.sqrt(strength)) / (roots[roots > start] - start).mean()), 0)


def expected_effect(held_out: float, margin: float, log_p: float) -> tuple[float, float, float]:
    """Return the effect to expect in equally many new subjects, and its 95% prediction interval.

    The `held_out` effect is positive in the network's direction. `margin` is half of the 95%
    interval across subjects, and `log_p` is from `log_conditional_p`.
    """
    if not margin > 0:
        return held_out, held_out, held_out
    error = margin / REACH  # the standard error, widened as Student's t is
    score = max(held_out, 0) / error
    effects, weights = _confidence_distribution(score, log_p)

    def excess_below(new_score: float) -> float:
        return weights @ ndtr(new_score - effects) - (1 - CONFIDENCE) / 2

    # Only a smaller effect could pass for this one by being selected, so only that end moves.
    low, high = score - np.sqrt(2) * REACH, score + np.sqrt(2) * REACH
    low = min(low, brentq(excess_below, -2 * REACH, high))
    if weights[effects == 0].sum() > (1 - CONFIDENCE) / 2:
        low = min(low, -REACH)  # it may be a false positive, whose replication is noise about zero
    return error * min(float(weights @ effects), score), error * low, error * high


def _confidence_distribution(score: float, log_p: float) -> tuple[np.ndarray, np.ndarray]:
    """Return true effects in standard errors, and the confidence in each. None is below zero."""
    effects = np.union1d(np.linspace(0, score, 400), score + np.linspace(-6, 6, 400)).clip(0)
    log_passing = log_ndtr(-score) - log_p
    cutoff = -ndtri_exp(log_passing) if log_passing < 0 else -np.inf
    at_most = np.exp(log_ndtr(effects - score) - log_ndtr(effects - cutoff))
    return effects, np.diff(at_most, prepend=0)
