"""The rows of ``robustness.tsv``, ``sensitivity.tsv`` and ``sample_size.tsv``."""

from typing import Any

import xarray as xr

Table = tuple[list[dict[Any, Any]], list[str]]


def robustness_table(result: xr.Dataset) -> Table:
    """Return a row for each network and variant."""
    columns = ["p", "effect", "p_joint", "similarity", "cause", "metric", "peak_freq", "direction"]
    columns += [name for name in ("at_other_edges", "compared") if name in result]
    return _table(result, ["network", "variant"], columns)


def sensitivity_table(result: xr.Dataset) -> Table:
    """Return a row for each frequency and region."""
    return _table(result, ["freq", "region"], ["detectable_moment", "detectable_effect"])


def sample_size_table(result: xr.Dataset) -> Table:
    """Return a row for each frequency, number of subjects and amount of data."""
    amount = "n_trials" if "n_trials" in result else "seconds"
    return _table(result, ["freq", "n_subjects", "data_share"], [amount, "needed_moment"])


def _table(result: xr.Dataset, dims: list[str], columns: list[str]) -> Table:
    """Return the rows and the columns. A result that lacks the `dims` has no rows."""
    if not set(dims) <= set(result.dims):
        return [], dims + columns
    chosen = result.reset_coords()[columns]
    return chosen.to_dataframe(dims).reset_index().to_dict("records"), dims + columns
