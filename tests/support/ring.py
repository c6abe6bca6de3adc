"""A toy head: sixteen parcels on a ring, whose sources each reach many of 32 sensors."""

from dataclasses import replace

import numpy as np
import xarray as xr

import netmodes
from benchmarks.backgrounds import joined
from netmodes.analyses.task.connections import trial_subjects
from netmodes.analyses.task.settings import Connectivity
from netmodes.connections.results import rows_of, with_connections
from netmodes.shared_stages.connections import find_connections
from netmodes.simulate.planting import PlantedEffect

NODES, N_EACH, N_SENSORS = list("abcdefghijklmnop"), 10, 32
SFREQ, N_TRIALS, TIMES = 100, 40, np.arange(-60, 160) / 100
BANDS = Connectivity(fmin=16, fmax=24, n_freqs=3, cycles=6, decim=4)


def fields(places, sensors, width=0.8):
    """Return (sensor, source) gains. Places and the width are in units of a parcel's length."""
    angles = 2 * np.pi * (sensors[:, None] - places) / len(NODES)
    return np.exp((np.cos(angles) - 1) * (len(NODES) / (2 * np.pi * width)) ** 2)


def effect_in(parcels, size=1.0, **changes):
    return replace(PlantedEffect(tuple(parcels), 20, 0.5, 1e9 * size, width=0.1), **changes)


def subject(rng, *effects, shares=(1,), width=0.8):
    """Return ``parcels.nc``. The planted sources are off the grid, and the sensors displaced."""
    sensors = np.linspace(0, len(NODES), N_SENSORS, endpoint=False)
    grid = (np.arange(len(NODES) * N_EACH) + 0.5) / N_EACH
    gain, moved = fields(grid, sensors, width), sensors + rng.normal(0, 0.03, N_SENSORS)
    kernel = gain.T @ np.linalg.inv(gain @ gain.T + 2 * np.eye(N_SENSORS))
    filters = kernel.reshape(len(NODES), N_EACH, -1).mean(axis=1)
    in_trials = np.repeat(shares, N_TRIALS)
    background = fields(rng.uniform(0, len(NODES), 40), moved, width)
    trials = 0.4 * background @ rng.standard_normal((len(in_trials), 40, len(TIMES)))
    trials += 0.2 * rng.standard_normal(trials.shape)
    for effect in effects:
        places = [NODES.index(parcel) + rng.uniform(0.1, 0.9) for parcel in effect.parcels]
        trials += fields(np.array(places), moved, width) @ effect.moments(TIMES, in_trials, rng)
    variables = {
        "series": (("trial", "node", "time"), np.float32(filters @ trials)),
        "member": (("trial", "condition"), np.eye(len(shares), dtype=bool).repeat(N_TRIALS, 0)),
        "sfreq": SFREQ,
        "lead_field": (("node", "source"), filters @ gain),
        "source_node": ("source", np.arange(len(NODES)).repeat(N_EACH)),
        "sensor_noise": (("node", "other_node"), filters @ filters.T),
    }
    coords = {"time": TIMES, "node": NODES, "condition": list("xy")[: len(shares)]}
    return xr.Dataset(variables, coords | {"in_epoch": ("time", abs(TIMES - 0.5) < 0.8)})


def searched(subjects, **options):
    """Return a dataset of the first network."""
    tensor = joined(subjects, subjects[0]["condition"].values.tolist(), BANDS)
    networks = netmodes.find_networks(tensor, n_surrogates=99, **options)
    assert networks.sizes["network"], "the planted change was not found"
    return networks.isel(network=[0])


def explained(networks, subjects):
    """Return the first of the `networks` with its connections."""
    given = trial_subjects(networks, subjects, subjects[0]["condition"].values.tolist(), BANDS, 0)
    return with_connections(networks, find_connections(networks, given, BANDS, 0)).isel(network=0)


def network_of(subjects, **options):
    return explained(searched(subjects, **options), subjects)


def named(network):
    """Return its connections, each as two letters."""
    return {row["node_a"] + row["node_b"] for row in rows_of(network)}
