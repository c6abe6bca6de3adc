"""One subject's coupling in continuous conditions, from equally many samples of each."""

from collections.abc import Collection, Sequence

import numpy as np
import xarray as xr

from netmodes.analyses.states.settings import States
from netmodes.config.inputs import Condition
from netmodes.connectivity.trials import trial_amplitude
from netmodes.connectivity.windows import window_connectivity
from netmodes.shared_stages.windows import run_samples
from netmodes.study.spans import ContinuousRun, condition_samples

#: Amplitudes are averaged over samples this many seconds apart.
AMPLITUDE_STEP = 0.25


def good_samples(
    series: xr.Dataset,
    runs: Sequence[ContinuousRun],
    conditions: Sequence[Condition],
    settings: States,
    subject: str,
) -> dict[str, np.ndarray]:
    """Return the places of each condition's good samples in ``continuous.nc``."""
    sfreq, samples = float(series["sfreq"]), {}
    places, good = [run_samples(series, run) for run in runs], series["good"].values
    for name, masks in condition_samples(runs, conditions, settings.duration, sfreq).items():
        by_run = zip(places, masks, strict=True)
        samples[name] = np.hstack([own.start + np.flatnonzero(good[own] & m) for own, m in by_run])
    settings.require_enough(subject, {name: len(own) / sfreq for name, own in samples.items()})
    return samples


def subject_states(
    series: xr.Dataset,
    samples: dict[str, np.ndarray],
    settings: States,
    length: int | None = None,
) -> xr.Dataset:
    """Return what `compare` makes of the `good_samples`, or of `length` of each condition's.

    ``used_sample`` lists the samples that it took, so that a later step can take the same. With
    one condition, there is no such dimension.
    """
    sfreq, used = float(series["sfreq"]), equal_middles(samples.values(), length)
    data = {name: series["series"].values[:, own] for name, own in zip(samples, used, strict=True)}
    states = compare(data, sfreq, series["node"].values.tolist(), settings)
    states["used_sample"] = ("condition", "place"), np.array(used, np.int32)
    states.coords["good_seconds"] = "condition", [len(own) / sfreq for own in samples.values()]
    return states if len(samples) > 1 else states.isel(condition=0).drop_vars("condition")


def equal_middles(arrays: Collection[np.ndarray], length: int | None = None) -> list[np.ndarray]:
    """Cut each array to its middle along the last axis, by default as long as the shortest."""
    length = length or min(each.shape[-1] for each in arrays)
    return [each[..., (each.shape[-1] - length) // 2 :][..., :length] for each in arrays]


def compare(
    data: dict[str, np.ndarray], sfreq: float, nodes: list[str], settings: States
) -> xr.Dataset:
    """``connectivity(condition, time, freq, edge)`` at one time, and ``node_amplitude``.

    Every metric's noise floor falls with the length of the (node, sample) `data`. So a longer
    condition gives only its middle, as long as the shortest one.
    """
    length = min(each.shape[1] for each in data.values())
    wavelets = sfreq, settings.freqs, settings.n_cycles
    tensors, amplitudes = [], []
    for middle in equal_middles(data.values()):
        tensor = window_connectivity(
            middle, *wavelets, window=length / sfreq, metric=settings.metric, names=nodes
        )
        tensors.append(tensor.drop_vars("filled").assign_coords(time=[0.0]))
        amplitude = trial_amplitude(middle[None], *wavelets, decim=round(AMPLITUDE_STEP * sfreq))
        amplitudes.append(amplitude.values.mean(axis=(0, 1)))
    both = xr.concat(tensors, "condition").assign_coords(
        condition=list(data), seconds=length / sfreq
    )
    return both.to_dataset().assign(node_amplitude=(("condition", "freq", "node"), amplitudes))
