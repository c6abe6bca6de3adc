"""The networks that differ between two continuous conditions."""

import logging
import math
from collections.abc import Iterable

import numpy as np
import xarray as xr

from netmodes import store
from netmodes.analyses.states.settings import States
from netmodes.config.stages import Statistics
from netmodes.networks.bundles import edge_weights
from netmodes.networks.cause import causes
from netmodes.networks.describe import project
from netmodes.networks.find import find_networks
from netmodes.networks.lags import Lags, measure_lags
from netmodes.shared_stages.peak import peak_wavelet
from netmodes.tables.networks import without_a_model

log = logging.getLogger(__name__)

#: Amplitudes that differ by this factor may by themselves move the metric.
LOUDER = 1.2


def state_networks(
    tensor: xr.DataArray,
    amplitudes: np.ndarray,
    crosstalk: np.ndarray | None,
    test: Statistics,
    seed: int,
) -> xr.Dataset:
    """``networks.nc``, from the group's tensor and (subject, condition, freq, node) amplitudes."""
    networks = find_networks(
        tensor, n_surrogates=test.n_surrogates, seed=seed, alpha=test.alpha, crosstalk=crosstalk
    )
    if reason := networks.attrs["not_tested"]:
        log.warning("states was not searched for networks, since %s.", reason)
    weights = edge_weights(networks["spatial"].values, networks["bundle"].values)
    # Each edge's weight goes half to each of its ends.
    by_node = np.zeros((amplitudes.shape[-1], weights.shape[1]))
    for ends in np.triu_indices(len(by_node), 1):
        np.add.at(by_node, ends, weights / 2)
    tiny = np.finfo(np.float32).tiny
    log_ratios = np.log(np.maximum(amplitudes, tiny))
    log_ratios = (log_ratios[:, 0] - log_ratios[:, 1]) @ by_node  # (subject, freq, network)
    in_band = np.sum(log_ratios.mean(axis=0) * networks["freq_weight"].values, axis=0)
    return without_a_model(networks).assign(
        # Nothing is locked to an event here, so nothing can be evoked.
        origin=("network", np.full(weights.shape[1], "induced")),
        amplitude_change=("network", np.exp(in_band) - 1),
        louder=("network", np.abs(in_band) > np.log(LOUDER)),
        by_freq=(("subject", "condition", "freq", "network"), project(tensor, weights)[:, :, 0]),
        amplitude_ratio=(("subject", "freq", "network"), np.exp(log_ratios)),
    )


def used_signals(series_file: str, states: xr.Dataset) -> tuple[xr.Dataset, np.ndarray]:
    """Return a subject's series, and the (condition, node, sample) signals behind its `states`."""
    series = store.load(series_file)
    return series, series["series"].values[:, states["used_sample"].values].swapaxes(0, 1)


def add_causes(
    networks: xr.Dataset, subjects: Iterable[tuple[xr.Dataset, np.ndarray]], settings: States
) -> xr.Dataset:
    """Add each network's cause, from the `used_signals` of the `subjects` in order."""
    each = [networks.sel(network=number) for number in networks["network"].values]
    lags: list[list[Lags]] = [[] for _ in each]
    for series, signals in subjects if each else ():
        sfreq = float(series["sfreq"])
        for own, network in zip(lags, each, strict=True):
            wavelet = peak_wavelet(network, sfreq, settings)
            # Samples that are closer than a wavelet's σ add little.
            samples = np.arange(0, signals.shape[2], math.ceil(wavelet.sigma[0] * sfreq))
            first, second = wavelet.at_one_frequency(signals, 0, samples)
            own.append(measure_lags(first.T, second.T, network))
    return networks.assign(cause=causes(networks, lags))
