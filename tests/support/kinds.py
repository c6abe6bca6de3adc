"""Subjects with one of the three kinds of effect, in noise that each mixes in its own way."""

from dataclasses import replace

import numpy as np
import xarray as xr

from netmodes.simulate.planting import PlantedEffect

SFREQ, NODES, N_TRIALS = 100, list("uvwxyz"), 50
#: In units of the noise.
SIZES = {"burst": 0.8, "power": 0.55, "locking": 0.7}


def planted_series(rng, kind, shares, noises=None, nodes=(0, 1), **changes):
    """Return ``parcels.nc``. Each condition has its share of a 20 Hz effect, and its own noise."""
    times = np.arange(-100, 200) / SFREQ
    effect = PlantedEffect(
        tuple(map(str, nodes)), 20, 0.5, 1e9 * SIZES[kind], kind, width=0.12, loss=0.7
    )
    effect = replace(effect, **changes)
    levels = np.repeat(list((noises or dict.fromkeys(shares, 1)).values()), N_TRIALS)
    trials = levels[:, None, None] * rng.standard_normal((len(levels), len(NODES), len(times)))
    trials[:, nodes] += effect.moments(times, np.repeat(list(shares.values()), N_TRIALS), rng)
    leakage = np.eye(len(NODES)) + rng.uniform(0, 0.2, (len(NODES), len(NODES)))
    variables = {
        "series": (("trial", "node", "time"), leakage @ trials),
        "member": (("trial", "condition"), np.eye(len(shares), dtype=bool).repeat(N_TRIALS, 0)),
        "sfreq": SFREQ,
    }
    coords = {"time": times, "condition": list(shares), "node": NODES}
    return xr.Dataset(variables, coords | {"in_epoch": ("time", abs(times - 0.5) < 0.9)})
