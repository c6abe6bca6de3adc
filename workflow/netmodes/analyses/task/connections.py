"""The trials and times that a network of a condition or a contrast compares."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import xarray as xr

from netmodes.analyses.task.recorded import recorded_trials
from netmodes.analyses.task.settings import Connectivity
from netmodes.connections.spectra import Side
from netmodes.connectivity.wavelets import Wavelets
from netmodes.networks.design import Design
from netmodes.networks.sides import side_samples, trial_sides
from netmodes.shared_stages.connections import Subject


def trial_subjects(
    networks: xr.Dataset,
    subjects: Iterable[xr.Dataset],
    conditions: Sequence[str],
    settings: Connectivity,
    seed: int,
) -> Iterator[Subject]:
    """Yield what `find_connections` needs of each subject's ``parcels.nc``."""
    for series, trials, samples in recorded_trials(networks, subjects, conditions, settings, seed):
        yield series, partial(_sides, trials, np.asarray(samples))


def _sides(
    trials: Sequence[np.ndarray], samples: np.ndarray, network: xr.Dataset, _: Wavelets
) -> tuple[Side, Side]:
    """Return the network's times, and the baseline or the same times of the other side."""
    sides = trial_sides(trials, Design.of(network))
    first, second = map(Side, sides, side_samples(network, samples))
    return first, second
