"""Does a component's time course follow the event in the same way across subjects?"""

import numpy as np
import scipy.fft
import xarray as xr

from netmodes.compute.threads import use_threads
from netmodes.errors import InputError
from netmodes.statistics.surrogates import (
    critical_value,
    p_values,
    require_correction,
    require_finite,
    safe_ratio,
    surrogate_means,
)
from netmodes.user_data.labelled import time_courses


def task_modulation(
    temporal: xr.DataArray | xr.Dataset,
    *,
    n_surrogates: int = 5000,
    seed: int = 0,
    alpha: float = 0.05,
    surrogate: str = "shift",
    correction: str = "max",
) -> xr.Dataset:
    """Test each component's mean time course against surrogates that break the time locking.

    Parameters
    ----------
    temporal : xarray.DataArray, shape (subject, time, component)
        Time courses, or all of `fit_cp`'s result. Trials can stand in for subjects. If there is a
        boolean coordinate ``tested(time)``, the other times take no part.
    n_surrogates, seed : int
        How many surrogates to draw, and from which seed.
    alpha : float
        The error rate.
    surrogate : {"shift", "phase"}
        Shift each subject circularly, or randomise its Fourier phases as the paper does.
    correction : {"max", "paper"}
        ``max`` holds `alpha` over all times and components. ``paper`` tests each time by itself
        at ``alpha / 2 / components`` a side, and finds something in most null data.

    Returns
    -------
    xarray.Dataset
        ``p``, ``significant``, ``peak_time`` (s) and ``at_border``, which says that the peak is
        the first or last tested time, each (component,); the subject ``mean`` and its null band
        from ``lower`` to ``upper``, each (time, component).
    """
    require_correction(correction)
    temporal = time_courses(temporal, "temporal")
    tested = tested_times(temporal)
    series = as_series(temporal)
    mean, series = series.mean(axis=0), series[:, tested]
    level = series.mean(axis=(0, 1))
    # Either kind of surrogate keeps each subject's mean and variance, so the null's are known.
    spread = np.sqrt(series.var(axis=1).sum(axis=0)) / len(series)
    spread[spread <= 1e-9 * np.abs(level)] = 0
    series = series - series.mean(axis=1, keepdims=True)
    if correction == "max":
        spread = spread * spread_over_time(series)
    scores = safe_ratio(series, spread)
    observed = scores.mean(axis=0)

    with use_threads():
        null = surrogate_means(scores, surrogate, n_surrogates, np.random.default_rng(seed))
        if correction == "max":
            largest = np.concatenate([np.abs(batch).max(axis=(1, 2)) for batch in null])
            p = p_values(np.abs(observed).max(axis=0), largest)
            high = np.broadcast_to(critical_value(largest, alpha), observed.shape)
            low = -high
        else:
            p, low, high = _pointwise(observed, np.concatenate(list(null)), alpha)

    band = np.full((2, *mean.shape), np.nan)
    band[:, tested] = level + np.where(spread > 0, [low, high], 0) * spread
    return modulation_dataset(temporal, mean, band, p, alpha, series.mean(axis=0), tested)


def spread_over_time(series: np.ndarray) -> np.ndarray:
    """(time, component): how much (unit, time, component) less its mean should vary at each time.

    A slow series lies further from its own mean at its ends than in its middle. Circular surrogates
    have no ends, so the data's would stand out. With γ(t, u) half the mean squared difference
    between times that far apart, which the mean does not alter, the variance at time t is twice
    the mean of γ(t, ·) less the mean of γ. The result has a mean square of 1.
    """
    n_times = series.shape[1]
    spectra = scipy.fft.rfft(series, 2 * n_times, axis=1)
    products = scipy.fft.irfft((np.abs(spectra) ** 2).sum(axis=0), axis=0)[:n_times]
    squares = (series**2).sum(axis=0)
    early, late = np.cumsum(squares, axis=0)[::-1], np.cumsum(squares[::-1], axis=0)[::-1]
    by_lag = ((early + late) / 2 - products) / np.arange(n_times, 0, -1)[:, None]
    up_to = np.cumsum(by_lag, axis=0)
    mean_gap = (up_to + up_to[::-1]) / n_times
    variance = 2 * safe_ratio(mean_gap, mean_gap.mean(axis=0)) - 1
    # A steady drift has next to no variance at its middle, where noise would then be magnified.
    variance = np.maximum(variance, 0.25)
    return np.sqrt(variance / variance.mean(axis=0))


def _pointwise(
    observed: np.ndarray, null: np.ndarray, alpha: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The paper's test: Bonferroni over the two sides and the components, but not over time."""
    n_tests = 2 * observed.shape[1]
    beyond = np.minimum((null >= observed).sum(axis=0), (null <= observed).sum(axis=0))
    p = np.minimum(1, n_tests * (1 + beyond.min(axis=0)) / (1 + len(null)))
    by_time = null.transpose(1, 0, 2)
    low = np.array([-critical_value(-each, alpha / n_tests) for each in by_time])
    return p, low, np.array([critical_value(each, alpha / n_tests) for each in by_time])


def tested_times(temporal: xr.DataArray) -> np.ndarray:
    """(time,): those that are far enough from the trials' ends. All, if none is marked."""
    everywhere = np.ones(temporal.sizes["time"], bool)
    tested = temporal["tested"].values if "tested" in temporal.coords else everywhere
    if not tested.any():
        raise InputError("Every time is too near the trials' ends to test. Move the epoch inwards.")
    return tested


def as_series(temporal: xr.DataArray) -> np.ndarray:
    """(unit, time, component) in float64."""
    values = temporal.transpose(..., "time", "component").values.astype(float)
    require_finite(values, "The time courses")
    return values.reshape(-1, *values.shape[-2:])


def modulation_dataset(
    temporal: xr.DataArray,
    mean: np.ndarray,
    band: np.ndarray,
    p: np.ndarray,
    alpha: float,
    deviation: np.ndarray,
    tested: np.ndarray,
) -> xr.Dataset:
    """Label a test's result as ``stats.nc``. The peak is the largest deviation, up or down."""
    dims, times = ("time", "component"), temporal["time"].values
    peaks = np.abs(deviation).argmax(axis=0)
    return xr.Dataset(
        {
            "p": ("component", p),
            "significant": ("component", p <= alpha),
            "peak_time": ("component", times[tested][peaks]),
            "at_border": ("component", (peaks == 0) | (peaks == len(deviation) - 1)),
            "mean": (dims, mean),
            "lower": (dims, band[0]),
            "upper": (dims, band[1]),
        },
        {dim: temporal[dim].variable for dim in dims},
        {"alpha": alpha},
    )
