"""The strongest change of a search that found no network.

It is stored under other names than a network, so that no program can take it for one.
"""

import xarray as xr

CANDIDATE = "candidate"
PREFIX = f"{CANDIDATE}_"
#: A network's variables that have a meaning only if it is significant.
NOT_OF_A_CANDIDATE = (
    "p_corrected",
    "replication",
    "expected_effect",
    "expected_low",
    "expected_high",
)


def with_candidate(networks: xr.Dataset, candidate: xr.Dataset) -> xr.Dataset:
    """Add the variables of a `candidate`, which is laid out as a result with one network."""
    one = candidate.isel(network=0)
    return networks.assign({f"{PREFIX}{name}": own.variable for name, own in one.items()})


def candidate_of(networks: xr.Dataset) -> xr.Dataset | None:
    """Return a result's candidate under the names of a single network, if it has one."""
    names = {name: str(name).removeprefix(PREFIX) for name in networks}
    names = {name: plain for name, plain in names.items() if name != plain}
    return networks.drop_dims("network").rename(names) if names else None
