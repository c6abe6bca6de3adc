"""Fit an ICA to one run, or to all runs of a session."""

import logging
import math
from collections.abc import Iterable
from typing import Any

import mne
import numpy as np

from netmodes.errors import InputError
from netmodes.notes import warnings_to_log
from netmodes.sensors.artefacts import NO_SIGNAL
from netmodes.sensors.run import Run
from netmodes.study.channels import sensor_groups
from netmodes.study.formats import Data, is_epoched

log = logging.getLogger(__name__)

MOST_SAMPLES = 40_000
FASTICA: dict[str, Any] = {"method": "fastica", "max_iter": 400}
#: Picard finds the solution of extended infomax, on which the classifiers were trained, sooner.
PICARD: dict[str, Any] = {
    "method": "picard",
    "max_iter": 200,
    "fit_params": {"ortho": False, "extended": True, "tol": 1e-4},
}
#: Where FastICA does not settle, its large steps amplify the processor's rounding until other
#: components come out. The small, shrinking steps of extended infomax do not. It measures the
#: kurtosis after every twentieth block, since Gaussian components would have it do so after each.
INFOMAX: dict[str, Any] = {
    "method": "infomax",
    "max_iter": 200,
    "fit_params": {"extended": True, "ext_blocks": 20},
}


def fit_to_run(run: Run, kind: str, count: int, seed: int, is_wide: bool) -> Any:
    """Return the ICA of the run's `kind` of sensors. `is_wide` asks for the classifiers' band."""
    picks = sensor_groups(run.data.info)[kind]
    if is_wide:
        return _fitted(run.wide, run.bad.mask, picks, count, seed, PICARD)
    # A few samples more or less renumber the components, and users' configs list them by
    # number. So this fit keeps the samples that it was released with. Flat ones do no harm.
    # Where it does not settle, even rounding renumbers them, which rules out float32.
    with run.bad.ignoring(NO_SIGNAL):
        return _fitted(run.data, run.bad.mask, picks, count, seed, FASTICA)


def fit_to_session(
    runs: Iterable[Run], n_runs: int, kind: str, count: int, seed: int, is_wide: bool
) -> Any:
    """Return one ICA for all `runs`, from equally many samples of each as far as it has them."""
    info, pieces = None, []
    for run in runs:
        data = run.wide if is_wide and run.wide is not None else run.data
        if info is None:
            info = mne.pick_info(data.info, sensor_groups(data.info)[kind])
        if data.compensation_grade != info.compensation_grade and kind == "meg":
            raise InputError(
                f"{run.recording.path} has another grade of CTF compensation than its session's "
                "other runs, so they cannot share an ICA. Set preprocess.ica.scope: run."
            )
        pieces.append(_samples(data, run.bad.mask, info.ch_names, MOST_SAMPLES // n_runs))
    assert info is not None
    with info._unlock():  # each run has been through its own projectors
        info["projs"] = []
    pooled = mne.io.RawArray(np.hstack(pieces), info)
    picks = list(range(info["nchan"]))
    return _fitted(pooled, np.zeros(pooled.n_times, bool), picks, count, seed, INFOMAX)


def _samples(data: Data, is_bad: np.ndarray, names: list[str], most: int) -> np.ndarray:
    """Return (channel, sample) of at most so many evenly spread good samples."""
    rows, good = np.array([data.ch_names.index(name) for name in names]), np.flatnonzero(~is_bad)
    length = len(data.times) if is_epoched(data) else 1
    total = len(good) * length
    places, times = np.divmod(np.linspace(0, total - 1, min(total, most)).astype(int), length)
    if is_epoched(data):
        return data._data[good[places], rows[:, None], times]
    return data._data[rows[:, None], good[places]]


def in_order_of(ica: Any, data: Data) -> Any:
    """Return the ICA with its channels in the order of `data`, which MNE takes for granted."""
    order = np.argsort([data.ch_names.index(name) for name in ica.ch_names])
    if np.array_equal(order, np.arange(len(order))):
        return ica
    ica = ica.copy()
    ica.info = mne.pick_info(ica.info, order)
    ica.ch_names = list(ica.info.ch_names)
    ica.pre_whitener_, ica.pca_mean_ = ica.pre_whitener_[order], ica.pca_mean_[order]
    ica.pca_components_ = ica.pca_components_[:, order]
    return ica


def _fitted(
    data: Data, is_bad: np.ndarray, picks: list[int], count: int, seed: int, how: dict[str, Any]
) -> Any:
    """Fit to evenly spaced samples where there are many. MNE skips a run's bad spans itself."""
    if is_epoched(data):
        data = data[~is_bad]
    n_samples = len(data.times) * (len(data) if is_epoched(data) else 1)
    ica = mne.preprocessing.ICA(count, rng=seed, **how)
    with warnings_to_log(log, "ICA"):  # it need not converge: Gaussian components never do
        ica.fit(data, picks=picks, decim=math.ceil(n_samples / MOST_SAMPLES))
    return ica
