"""A variable that differs from trial to trial, less what the order of the trials explains."""

from collections.abc import Sequence

import numpy as np
import scipy

from netmodes.errors import InputError

#: The degree of the polynomial over all of a subject's trials, and of that within its runs.
DEGREE, DEGREE_IN_RUN = 4, 2
#: The trials must outnumber the terms for their order by this many.
FEWEST_DEGREES = 6
#: If their order leaves less of the regressor's variance than this, the two cannot be told apart.
LEAST_LEFT = 0.01


def slope_weights(values: np.ndarray, runs: Sequence[str]) -> np.ndarray:
    """Return the trials' weights that give a slope per standard deviation of their `values`.

    The trials are in the order in which they were recorded. The slope allows for each of their
    `runs` having its own level, and for drift across all trials and within the runs.
    """
    terms = scipy.linalg.orth(_order_terms(np.asarray(runs)))
    if len(values) < (needed := max(terms.shape[1], DEGREE + 1) + FEWEST_DEGREES):
        raise InputError(
            f"{len(values)} trials have a value, but allowing for their order needs {needed}."
        )
    if not np.ptp(values):
        raise InputError(f"every trial has the value {values[0]:g}.")
    scores = (values - values.mean()) / values.std(ddof=1)
    left = scores - terms @ (terms.T @ scores)
    if left.var() < LEAST_LEFT * scores.var():
        raise InputError(
            "it follows the runs or the order of the trials so closely that its effect cannot be "
            "told from drift."
        )
    return left / (left @ left)


def _order_terms(runs: np.ndarray) -> np.ndarray:
    """Return (trial, term): a level for each run, and polynomials in the trials' places."""
    is_in_run = runs[:, None] == np.unique(runs)
    places = np.sum(is_in_run * (is_in_run.cumsum(axis=0) - 0.5) / is_in_run.sum(axis=0), axis=1)
    polynomials = np.polynomial.legendre.legvander
    overall = polynomials(np.linspace(-1, 1, len(runs)), DEGREE)
    return np.hstack([is_in_run, overall, polynomials(2 * places - 1, DEGREE_IN_RUN)])
