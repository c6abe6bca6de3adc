"""How much data each subject has, to set beside any comparison between subjects."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from netmodes import store


def trial_counts(series_files: Sequence[str], conditions: Sequence[str]) -> xr.Variable:
    """Return each subject's trials after cleaning, in the one of `conditions` that has fewer."""
    counts = []
    for path in series_files:
        with store.open_lazily(path) as series:
            counts.append(int(series["member"].sel(condition=list(conditions)).sum("trial").min()))
    return xr.Variable("subject", np.array(counts))
