"""A comparison between subjects: of groups or along a score, with covariates."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from netmodes.errors import InputError, listing
from netmodes.statistics.effects import CONFIDENCE
from netmodes.statistics.reach import too_few_to_split
from netmodes.statistics.surrogates import safe_ratio

#: With fewer degrees of freedom, permuted residuals are too alike to stand for the null.
FEWEST_DEGREES = 5
#: Covariates that leave less of the predictor's variance than this cannot be told from it.
LEAST_LEFT = 0.01
REWEIGHTINGS = 8
#: How NumPy, pandas and BIDS write a missing value.
MISSING = ("nan", "<NA>", "NaT", "n/a", "")


def levels_of(values: Sequence[Any]) -> tuple[str, ...]:
    """Return the groups that the subjects' `values` make, or none if they are a score."""
    given = np.asarray(values)
    _require_whole("between", given, given.size)
    levels = tuple(map(str, np.unique(given)))
    if len(levels) > 2 and given.dtype.kind in "iuf":
        return ()
    sizes = Counter(map(str, given))
    if len(levels) < 2 or (len(levels) > 2 and min(sizes.values()) < 2):
        raise InputError(
            "The subjects need numbers that differ, or labels that make groups of two subjects or "
            f"more, but have {listing(f'{name} ({sizes[name]})' for name in levels)}."
        )
    return levels


class Between:
    """A linear model of the subjects' values, in which one predictor is tested.

    Two distinct `values` make two groups, and the effect is the first, in sorted order, minus the
    second. Of more labels, a `pair` is compared and the others have terms of their own. More
    numbers are a score, and the effect is per standard deviation of it. A covariate that is not
    numbers, or is an unordered categorical of pandas, has a term for each label.
    """

    def __init__(
        self,
        values: Sequence[Any],
        covariates: Mapping[str, Sequence[Any]] | None = None,
        pair: tuple[str, ...] = (),
    ) -> None:
        self.values = given = np.asarray(values)
        levels, labels = levels_of(values), np.array(list(map(str, given)))
        #: The two groups that are compared, or none.
        self.groups = pair or levels[:2]
        #: Which subjects the surrogates permute.
        self.is_compared = np.isin(labels, self.groups) | (not levels)
        if levels:
            self.predictor = (labels == self.groups[0]).astype(float)
        else:
            self.predictor = given / given.std(ddof=1)
        #: (group, subject). Along a score, all subjects are one group.
        self._members = np.array([labels == name for name in levels] or [self.is_compared], float)
        terms = _terms(len(given), {} if covariates is None else covariates)
        #: (subject, term)
        self.covariates = terms[:, 1:]
        others = [labels == name for name in levels if name not in self.groups]
        self.nuisance = np.column_stack([terms, *others])
        left = residuals(self.nuisance, self.predictor)
        if left.var() < LEAST_LEFT * self.predictor.var():
            raise InputError(
                "The covariates account for nearly all of what is to be tested, so its own effect "
                "cannot be told from theirs. Leave out the covariate that repeats it."
            )
        #: The effect is the sum of the subjects' values by these weights.
        self.weights = left / (left @ left)
        #: Of the residuals, once the covariates are fitted.
        self.degrees = len(given) - int(np.linalg.matrix_rank(self.nuisance))

    def why_not(self, alpha: float) -> str:
        """Why no data could be significant, or nothing."""
        if self.degrees <= FEWEST_DEGREES:
            needed = len(self.predictor) - self.degrees + FEWEST_DEGREES + 1
            return f"the test needs {needed} subjects or more, and has {len(self.predictor)}"
        if not self.groups:
            return ""
        n_first = int(self.predictor.sum())
        return too_few_to_split(n_first, int(self.is_compared.sum()) - n_first, alpha)

    def estimate(self, effects: np.ndarray) -> tuple[float, float, float]:
        """From a value for each subject: the effect, and its 95% interval.

        Each subject's own residual stands for its variance (HC2), as groups may differ in spread.
        """
        variances = (self._leave @ effects) ** 2 / np.maximum(np.diag(self._leave), 1e-6)
        effect, error = float(self.weights @ effects), np.sqrt(self.weights**2 @ variances)
        reach = float(scipy.special.stdtrit(self.degrees - 1, (1 + CONFIDENCE) / 2) * error)
        return effect, effect - reach, effect + reach

    def error_of(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the standard error of the effect in (subject, ...), and its degrees of freedom.

        Each group has its own variance, with Satterthwaite's degrees of freedom. So two groups
        without covariates get Welch's test, and a score gets that of ordinary least squares.
        """
        by_group = self._members @ np.diag(self._leave)
        variances = self._members @ (self._leave @ values) ** 2
        parts = (variances.T * safe_ratio(self._members @ self.weights**2, by_group)).T
        variance, spread = parts.sum(axis=0), safe_ratio(1, by_group) @ parts**2
        return np.sqrt(variance), safe_ratio(variance**2, spread)

    @cached_property
    def _leave(self) -> np.ndarray:
        """The (subject, subject) matrix that turns values into the whole model's residuals."""
        terms = np.column_stack([self.nuisance, self.predictor])
        return residuals(terms, np.eye(len(terms)))

    def agreement(self, effects: np.ndarray) -> np.ndarray:
        """(subject,): positive for those who lie on the side that a positive effect predicts."""
        return self.weights * residuals(self.nuisance, effects)

    def whitened(self, values: np.ndarray, orders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Residuals of (subject, cell) `values` with equal noise in every subject, and weights.

        With thousands of cells each subject's noise is as good as known, so the model is fitted by
        weighted least squares. The weights are (1 + 2 * surrogate, subject), of unit length. The
        first are the predictor's own. The others follow Smith's method in Winkler et al. 2014
        (doi:10.1016/j.neuroimage.2014.01.060), which puts the part of the predictor that the
        covariates leave in each of the `orders`: first before weighting, and then after it.
        """
        left = residuals(self.nuisance, values)
        spreads = self._spreads((left @ left.T).astype(float) / left.shape[1])
        nuisance = self.nuisance / spreads[:, None]
        own = residuals(nuisance, self.weights / spreads)
        # The first way is exact if the groups are one population. The second errs less where one is
        # noisier and the noise is skewed, since it keeps how few subjects the effect rests on.
        predictors = np.vstack([own, self.weights[orders] / spreads, own[orders]])
        weights = residuals(nuisance, predictors.T).T
        lengths = np.linalg.norm(weights, axis=1, keepdims=True)
        weights /= np.maximum(lengths, 1e-9 * lengths[0])
        return residuals(nuisance, left / spreads[:, None].astype(values.dtype)), weights

    def _spreads(self, products: np.ndarray) -> np.ndarray:
        """Each subject's own noise, from the (subject, subject) mean products of the residuals.

        A residual also holds the others' noise, through the fitted mean, which makes quiet and
        noisy subjects look more alike than they are. So the fit is reweighted until it settles.
        """
        spreads = np.sqrt(np.diag(products))
        if not np.median(spreads):
            return spreads + 1
        # A subject with no noise, as a flat recording has, must not take all the weight.
        least = np.median(spreads) / 2
        for _ in range(REWEIGHTINGS):
            spreads = np.maximum(spreads, least)
            leave = residuals(self.nuisance / spreads[:, None], np.eye(len(spreads)))
            variances = np.diag(leave @ (products / np.outer(spreads, spreads)) @ leave)
            spreads = spreads * np.sqrt(np.abs(variances) / np.maximum(np.diag(leave), 1e-6))
        return np.maximum(spreads, least)


def residuals(terms: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(subject, ...) `values` less their least-squares fit by (subject, term) `terms`."""
    basis = scipy.linalg.orth(terms).astype(np.result_type(values, np.float32))
    return values - basis @ (basis.T @ values)


def _terms(n_subjects: int, covariates: Mapping[str, Sequence[Any]]) -> np.ndarray:
    """(subject, term): a constant, each numeric covariate, and each label of the others."""
    if not hasattr(covariates, "items"):
        raise InputError("Give the covariates by name, such as {'age': [23, 31, ...]}.")
    terms = [np.ones(n_subjects)]
    for name, column in covariates.items():
        values = np.asarray(list(column))
        _require_whole(f"The covariate {name}", values, n_subjects)
        is_categorical = getattr(getattr(column, "dtype", None), "ordered", None) is False
        if is_categorical or values.dtype.kind not in "iuf":
            terms += [(values == label).astype(float) for label in np.unique(values)[1:]]
        elif np.ptp(values):
            terms.append((values - values.mean()) / values.std())
    return np.column_stack(terms)


def _require_whole(name: str, values: np.ndarray, n_subjects: int) -> None:
    is_missing = any(each is None or str(each) in MISSING for each in values.ravel())
    is_infinite = values.dtype.kind == "f" and not np.isfinite(values).all()
    if values.shape != (n_subjects,) or is_missing or is_infinite:
        raise InputError(f"{name} needs one value for each subject, with none missing.")
