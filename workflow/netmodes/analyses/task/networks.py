"""What the workflow adds to `find_networks`' result: each network's cause, origin and component."""

import logging
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from netmodes import store
from netmodes.analyses.task.settings import Connectivity
from netmodes.analyses.task.steps import tensor_samples, used_trials
from netmodes.arrays import unit_centred
from netmodes.config.stages import Statistics
from netmodes.decomposition.diagnosis import floor_flags
from netmodes.networks.cause import causes
from netmodes.networks.design import Design
from netmodes.networks.find import find_networks
from netmodes.networks.lags import Lags
from netmodes.networks.origin import Probe, Transform, is_one_source, origin_of
from netmodes.shared_stages.crosstalk import mean_crosstalk
from netmodes.statistics.effects import mean_and_interval
from netmodes.store.reading import open_tensor

log = logging.getLogger(__name__)

#: A component matches a network if the product of their three modes' likenesses reaches this.
#: On real EEG a component's map is mostly steady coupling, so even a true match is modest.
MATCHES = 0.15


def search(
    tensor_file: str,
    series_files: Sequence[str],
    conditions: Sequence[str],
    settings: Connectivity,
    test: Statistics,
    seed: int,
    **question: Any,
) -> xr.Dataset:
    """The networks in a group's tensor, with their origins. The `question` is its design."""
    with open_tensor(tensor_file) as tensor:
        networks = find_networks(
            tensor,
            n_surrogates=test.n_surrogates,
            seed=seed,
            alpha=test.alpha,
            edge_p=test.edge_p,
            crosstalk=mean_crosstalk(series_files),
            **question,
        )
    if reason := networks.attrs["not_tested"]:
        log.warning("%s was not searched for networks, since %s.", tensor_file, reason)
    networks = add_origins(networks, map(store.load, series_files), conditions, settings, seed)
    return beyond_power(networks)


def beyond_power(networks: xr.Dataset) -> xr.Dataset:
    """Return the networks of a regressor as significant only if power does not explain them."""
    if "follows_power" not in networks:
        return networks
    return networks.assign(significant=~networks["follows_power"])


def add_origins(
    networks: xr.Dataset,
    subjects: Iterable[xr.Dataset],
    conditions: Sequence[str],
    settings: Connectivity,
    seed: int,
) -> xr.Dataset:
    """Add each network's cause, origin and amplitude, from the subjects' ``parcels.nc``."""
    each = [networks.sel(network=number) for number in networks["network"].values]
    measured: list[list[xr.Dataset]] = [[] for _ in each]
    lags: list[list[Lags]] = [[] for _ in each]
    is_of_phase = settings.metric != "aec"  # a cause is judged from the phase lags
    for index, series in enumerate(subjects if each else ()):
        subject = str(networks["subject"].values[index])
        trials = used_trials(series, networks.isel(subject=index), conditions, settings, seed)
        transform = transform_of(series, settings)
        for number, network in enumerate(each):
            rng = np.random.default_rng([seed, zlib.crc32(subject.encode())])
            probe = Probe(network, transform)
            measured[number].append(probe.measure(trials, rng))
            if is_of_phase:
                lags[number].append(probe.lags(trials))
    origins = _judged(networks, [xr.concat(own, "subject") for own in measured])
    cause = causes(networks, lags) if is_of_phase else ("network", np.full(len(each), "unclear"))
    networks = networks.assign(origins).assign(cause=cause)
    if Design.of(networks).regressor:
        follows = [_follows_power(networks.sel(network=number)) for number in networks["network"]]
        networks["follows_power"] = "network", np.array(follows, bool)
    return networks


def _follows_power(network: xr.Dataset) -> bool:
    """Return whether power is its cause; or, if that is unclear, whether power changes with it."""
    if network["cause"] != "unclear":
        return bool(network["cause"] != "coupling")
    _, low, high = mean_and_interval(_amplitude_changes(network, network["amplitude"].values))
    return low * high > 0


def transform_of(series: xr.Dataset, settings: Connectivity) -> Transform:
    """Return how a subject's tensor was made from its ``parcels.nc``."""
    samples = tensor_samples(series, settings)
    return Transform(settings.metric, float(series["sfreq"]), settings.n_cycles, samples)


def _judged(networks: xr.Dataset, measured: Sequence[xr.Dataset]) -> dict[str, Any]:
    """The variables of ``networks.nc``, from each network's `Probe.measure` of all subjects."""
    origins, changes, lone = [], [], []
    for index, each in enumerate(measured):
        network = networks.isel(network=index)
        origins.append(origin_of(_shares(network, each["effects"].values)))
        changes.append(_amplitude_changes(network, each["amplitude"].values).mean())
        log_ratios = _shares(network, each["log_ratios"].values)
        lone.append(is_one_source(log_ratios, float(network["effect"])))
    variables: dict[str, Any] = {
        "origin": ("network", np.array([label for label, _ in origins], str)),
        "induced_share": ("network", np.array([share for _, share in origins], float)),
        "amplitude_change": ("network", np.array(changes, float)),
        "one_source": ("network", _with_neighbours(networks, np.array(lone, bool))),
    }
    like = networks.get("by_condition", networks["temporal"]).transpose("network", ...)
    for name in ("amplitude", "evoked_amplitude"):
        values = np.reshape([each[name].values for each in measured], like.shape)
        variables[name] = like.copy(data=values).transpose(..., "network")
    return variables


def _shares(network: xr.Dataset, values: np.ndarray) -> np.ndarray:
    """(subject, ...) whose mean is the effect in `values`, also if that is between subjects."""
    if not Design.of(network).is_between:
        return values
    return len(values) * network["subject_weight"].values[:, None] * (values - values.mean(axis=0))


def _amplitude_changes(network: xr.Dataset, amplitudes: np.ndarray) -> np.ndarray:
    """Return the subjects' `_shares` of the change in their (subject, condition, time) amplitudes.

    Those are shares of the level that the network is compared with.
    """
    design = Design.of(network)
    first_side = design.side_shares[0] @ amplitudes if design.is_contrast else amplitudes[:, 0]
    return _shares(network, first_side[:, network["active"].values] - 1).mean(axis=1)


def _with_neighbours(networks: xr.Dataset, is_flagged: np.ndarray) -> np.ndarray:
    """A source that grows louder also shifts the resting level of other networks in its band."""
    band = networks["spectral"].isel(network=is_flagged).sum("network") > 0
    return is_flagged | band.sel(freq=networks["peak_freq"].values).values


def add_components(networks: xr.Dataset, model: xr.Dataset) -> xr.Dataset:
    """Add the component of the CP `model` that is most like each network, or −1 if none is."""
    temporal = model["temporal"]
    if "condition" in temporal.dims:
        temporal = temporal.isel(condition=0) - temporal.isel(condition=1)
    times = model["tested"].values if model["tested"].any() else slice(None)
    courses = (each.mean("subject")[times] for each in (networks["temporal"], temporal))
    likeness = np.abs(_correlations(*courses))
    likeness *= _correlations(networks["spatial"], model["spatial"])
    likeness *= networks["spectral"].values.T @ model["spectral"].values
    likeness[:, floor_flags(model).values] = 0
    best = np.where(likeness.max(axis=1) >= MATCHES, likeness.argmax(axis=1), -1)
    return networks.assign(component=("network", best))


def _correlations(ours: xr.DataArray, theirs: xr.DataArray) -> np.ndarray:
    return unit_centred(ours.values.T) @ unit_centred(theirs.values.T).T
