"""One subject's coupling in two continuous conditions, from equally many samples of each."""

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


def subject_states(
    series: xr.Dataset,
    runs: Sequence[ContinuousRun],
    conditions: Sequence[Condition],
    settings: States,
    subject: str,
) -> xr.Dataset:
    """Return what `compare` makes of each condition's good samples in ``continuous.nc``.

    ``used_sample`` lists the samples that it took, so that a later step can take the same.
    """
    sfreq, samples = float(series["sfreq"]), {}
    places, good = [run_samples(series, run) for run in runs], series["good"].values
    for name, masks in condition_samples(runs, conditions, settings.duration, sfreq).items():
        by_run = zip(places, masks, strict=True)
        samples[name] = np.hstack([own.start + np.flatnonzero(good[own] & m) for own, m in by_run])
    settings.require_enough(subject, {name: len(own) / sfreq for name, own in samples.items()})
    data = {name: series["series"].values[:, own] for name, own in samples.items()}
    used = np.array(equal_middles(samples.values()), np.int32)
    states = compare(data, sfreq, series["node"].values.tolist(), settings)
    return states.assign(used_sample=(("condition", "place"), used))


def equal_middles(arrays: Collection[np.ndarray]) -> list[np.ndarray]:
    """Cut each array to its middle along the last axis, as long as the shortest."""
    length = min(each.shape[-1] for each in arrays)
    return [each[..., (each.shape[-1] - length) // 2 :][..., :length] for each in arrays]


def compare(
    data: dict[str, np.ndarray], sfreq: float, nodes: list[str], settings: States
) -> xr.Dataset:
    """``connectivity(condition, time, freq, edge)`` at one time, and ``node_amplitude``.

    Every metric's noise floor falls with the length of the (node, sample) `data`. So the longer
    condition gives only its middle, as long as the shorter one.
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
        condition=list(data),
        seconds=length / sfreq,
        good_seconds=("condition", [each.shape[1] / sfreq for each in data.values()]),
    )
    return both.to_dataset().assign(node_amplitude=(("condition", "freq", "node"), amplitudes))
