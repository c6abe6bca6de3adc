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
    **comparison: Any,
) -> xr.Dataset:
    """The networks in a group's tensor, with their origins. A `comparison` is between subjects."""
    with open_tensor(tensor_file) as tensor:
        networks = find_networks(
            tensor,
            n_surrogates=test.n_surrogates,
            seed=seed,
            alpha=test.alpha,
            crosstalk=mean_crosstalk(series_files),
            **comparison,
        )
    if reason := networks.attrs["not_tested"]:
        log.warning("%s was not searched for networks, since %s.", tensor_file, reason)
    return add_origins(networks, map(store.load, series_files), conditions, settings, seed)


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
    return networks.assign(origins).assign(cause=cause)


def transform_of(series: xr.Dataset, settings: Connectivity) -> Transform:
    """Return how a subject's tensor was made from its ``parcels.nc``."""
    samples = tensor_samples(series, settings)
    return Transform(settings.metric, float(series["sfreq"]), settings.n_cycles, samples)


def _judged(networks: xr.Dataset, measured: Sequence[xr.Dataset]) -> dict[str, Any]:
    """The variables of ``networks.nc``, from each network's `Probe.measure` of all subjects."""
    origins = [origin_of(_shares(networks, each["effects"].values)) for each in measured]
    changes = [
        _amplitude_change(networks, each["amplitude"][:, 0, active])
        for each, active in zip(measured, networks["active"].values.T, strict=True)
    ]
    lone = [
        is_one_source(_shares(networks, each["log_ratios"].values), effect)
        for each, effect in zip(measured, networks["effect"].values, strict=True)
    ]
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


def _shares(networks: xr.Dataset, values: np.ndarray) -> np.ndarray:
    """(subject, ...) whose mean is the effect in `values`, also if that is between subjects."""
    if not Design.of(networks).is_between:
        return values
    return len(values) * networks["subject_weight"].values[:, None] * (values - values.mean(axis=0))


def _amplitude_change(networks: xr.Dataset, amplitude: xr.DataArray) -> float:
    """From its (subject, time) share of the level that it is compared with."""
    if not Design.of(networks).is_between:
        return amplitude.mean().item() - 1
    return float(_shares(networks, amplitude.values).mean())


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
