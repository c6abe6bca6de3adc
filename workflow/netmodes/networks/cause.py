"""Say whether a network is a change of coupling or of power, from all subjects' `Lags`.

A rhythm that appears, grows or fades changes the cross-spectral matrix by a semidefinite one: the
power through every filter moves the same way. Sources that lock their phases raise the power
through one filter and lower it through another.
"""

from collections.abc import Sequence

import numpy as np
import scipy
import xarray as xr

from netmodes.networks.between import residuals
from netmodes.networks.design import Design
from netmodes.networks.lags import Lags, Plane
from netmodes.networks.sides import compared_subjects, subject_sides
from netmodes.statistics.surrogates import safe_ratio

#: The one-sided level of each test across subjects.
LEVEL = 0.025
#: Phases locked if the power that moves the other way is this share of the larger change. In theory
#: that is 1 for two sources that lock, 1/2 for three and 1/4 for five.
LOCKING = 0.35
#: It is 0 if a whole rhythm changes in power, and about this much if only one of its sources does.
ONE_SOURCE = 0.2
#: A rhythm's power changes by at least twice its lag. Below this share of that, it is no cause.
FLAT = 0.6
#: A lag is still there on the weaker side if that has the first share of the stronger side's. With
#: the second share, the sources were mostly coupled already.
KEPT, MOSTLY_KEPT = 1 / 8, 0.4
#: Two groups have the same change if the weaker one's lag changes by this share of the other's.
SHARED = 1 / 4
#: One group is noisier if its background has this many times the power of the other's.
NOISIER = 1.25


class _Mean:
    """A weighted mean of the subjects' values, and a t-test of it."""

    def __init__(self, weights: np.ndarray, terms: np.ndarray) -> None:
        self.weights, self._terms = weights, terms
        self._share_left = np.maximum(np.diag(residuals(terms, np.eye(len(terms)))), 1e-6)
        n_effective = np.sum(weights**2) ** 2 / np.sum(weights**4)
        self._critical = scipy.special.stdtrit(max(n_effective - 1, 1), 1 - LEVEL)

    def of(self, values: np.ndarray) -> float:
        """Return the mean of one value for each subject."""
        return float(self.weights @ values)

    def is_positive(self, values: np.ndarray) -> bool:
        """Return whether that mean is significantly above zero."""
        variances = residuals(self._terms, values) ** 2 / self._share_left
        return bool(self.of(values) > self._critical * np.sqrt(self.weights**2 @ variances))

    def is_not_zero(self, values: np.ndarray) -> bool:
        """Return whether that mean is significantly above or below zero."""
        return self.is_positive(values) or self.is_positive(-values)


def causes(networks: xr.Dataset, lags: Sequence[Sequence[Lags]]) -> xr.Variable:
    """Return the variable ``cause``, from the `lags` of each network and subject."""
    labels = []
    for index, own in enumerate(lags):
        network = networks.isel(network=index)
        compared = compared_subjects(network)
        stacked = Lags.stacked([own[subject] for subject in compared])
        labels.append(cause_of(stacked, network.isel(subject=compared)))
    return xr.Variable("network", np.array(labels, str))


def cause_of(lags: Lags, network: xr.Dataset) -> str:
    """Return ``coupling``, ``power``, ``both`` or ``unclear``."""
    effects = network["subject_effect"].values
    ones = np.ones((len(effects), 1))
    design = Design.of(network)
    if not design.is_between:
        return _within(lags, effects, _Mean(ones[:, 0] / len(effects), ones))

    predictor = network["subject_weight"].values
    places = [predictor.min(), predictor.max()]
    if design.groups:
        places = [predictor[members].mean() for members in subject_sides(network).values()]
    terms = np.column_stack([ones, predictor])
    fitted = np.column_stack([np.ones(2), places]) @ np.linalg.pinv(terms)
    weaker, stronger = sorted(fitted, key=lambda weights: abs(weights @ effects))
    means = (_Mean(weights, terms) for weights in (stronger, weaker, stronger - weaker))
    return _between(lags, effects, *means)


class _Change:
    """What the subjects show in one plane, from the side with the lower metric to the other."""

    def __init__(self, plane: Plane, sign: float, mean: _Mean, is_turned: bool = False) -> None:
        sides = [(plane.first_lag, plane.first_power), (plane.second_lag, plane.second_power)]
        (strong, strong_power), (weak, weak_power) = sides if sign > 0 else sides[::-1]
        if is_turned:
            strong, weak = -strong, -weak
        rise, power_rise = strong - weak, strong_power - weak_power
        self.rise, self.power_rise = mean.of(rise), mean.of(power_rise)
        self.lag_rises = mean.is_positive(rise) and mean.of(strong + weak) > 0
        self.power_rises = mean.is_positive(power_rise)
        self.power_falls = mean.is_positive(-power_rise)
        #: The weaker side's lag, as a share of the stronger side's.
        self.kept = mean.of(weak) / max(mean.of(strong), 1e-30)
        self.opposed = -mean.of(plane.smaller_change) / max(mean.of(plane.larger_change), 1e-30)
        strong, weak = safe_ratio(strong, strong_power), safe_ratio(weak, weak_power)
        self.is_on_both_sides = mean.is_positive(weak)
        #: Whether there is a lag, and it stands out more from the power where the metric is higher.
        self.follows_metric = mean.is_positive(strong) and mean.of(strong - weak) > 0
        self.is_opposed = self.opposed > LOCKING and mean.is_positive(-plane.smaller_change)
        self.power_is_flat = mean.is_positive(2 * FLAT * rise - power_rise)


def _within(lags: Lags, effects: np.ndarray, mean: _Mean) -> str:
    """Return the cause of the change in the metric that the subjects' `effects` show."""
    sign, plane = np.sign(mean.of(effects)), lags.changing
    # In the changing plane, the first side's lag less the second's was made positive.
    changing, steady = _Change(plane, sign, mean, sign < 0), _Change(lags.steady, sign, mean)
    if steady.lag_rises and steady.is_opposed and steady.power_is_flat:
        return "coupling"
    # One of several coupled sources that fades also turns their plane, which looks like locking.
    is_new = mean.of(plane.least_lag) < changing.rise / 4
    is_scaled = steady.lag_rises and steady.power_rises and steady.kept > MOSTLY_KEPT
    is_scaled = is_scaled and steady.power_rise > 2 * FLAT * steady.rise
    if changing.lag_rises and changing.is_opposed and is_new and not is_scaled:
        return "coupling"
    if changing.lag_rises and changing.power_rises and changing.opposed < ONE_SOURCE:
        if changing.kept < KEPT and is_new and not (is_scaled and steady.rise > changing.rise):
            return "both"
        if changing.is_on_both_sides:
            return "power"
    # Noise can hide a lag. It has more power where the metric is lower, and leaves the lag's size.
    is_drowned = (steady.power_falls or changing.power_falls) and not steady.lag_rises
    has_grown = steady.power_rises and steady.is_on_both_sides and steady.kept > KEPT
    return "power" if steady.follows_metric and (is_drowned or has_grown) else "unclear"


def _between(
    lags: Lags, effects: np.ndarray, stronger: _Mean, weaker: _Mean, difference: _Mean
) -> str:
    """Return the cause of a difference between two groups, or the two ends of a score.

    That is the cause of the `stronger` change, if the other subjects do not have that change.
    """
    cause = _within(lags, effects, stronger)
    if cause == "unclear":
        return cause
    change = lags.changing.first_lag - lags.changing.second_lag
    is_present = weaker.is_positive(change)
    is_shared = is_present and weaker.of(change) > SHARED * stronger.of(change)
    noise = -difference.of(lags.background)  # positive if the weaker change is in more noise
    noise_differs = abs(noise) > np.log(NOISIER) and difference.is_not_zero(lags.background)
    if is_shared and stronger.of(effects) * weaker.of(effects) < 0:
        return cause if _within(lags, effects, weaker) in (cause, "unclear") else "unclear"
    if cause == "power" or (is_present and noise_differs):
        return "power"
    if is_shared:
        # Weaker locking looks the same as equal locking of a weaker rhythm.
        return "power" if cause == "both" else "unclear"
    return "unclear" if noise_differs and noise > 0 else cause
