"""What a result's values are called, on axes and in sentences."""

import numpy as np
import xarray as xr

from netmodes.networks.band import band_of
from netmodes.tables.components import peak_freq

METRICS = {
    "wpli": "wPLI",
    "pli": "PLI",
    "plv": "PLV",
    "coh": "coherence",
    "imcoh": "imaginary coherence",
    "wpli2_debiased": "debiased wPLI²",
}


def metric_of(result: xr.Dataset) -> str:
    """Its name, as far as the result records it."""
    metric = result.attrs.get("metric", "Coupling" if "edge" in result.dims else "Amplitude")
    return METRICS.get(metric, metric)


def band_text(start: float, stop: float) -> str:
    """Return a band such as ``33 to 45 Hz``, or its only frequency."""
    return f"{start:.3g} Hz" if start == stop else f"{start:.3g} to {stop:.3g} Hz"


def spectrum_name(spectrum: xr.DataArray) -> str:
    """Return a component's peak frequency, or its band if it has no peak within the spectrum."""
    band = band_of(spectrum.values, spectrum["freq"].values)
    return band_text(band.start, band.stop) if band.at_border else f"{peak_freq(spectrum):.3g} Hz"


def is_between(network: xr.Dataset) -> bool:
    """Whether the network comes from comparing two groups, or subjects along a score."""
    return "subject_weight" in network.coords


def difference_of(result: xr.Dataset) -> str:
    """Such as ``left − right``."""
    return " − ".join(map(str, result["condition"].values))


def change_label(network: xr.Dataset, of_group: bool = False) -> str:
    """Of a subject's effect; or `of_group`, of what was tested, which may lie between subjects."""
    if of_group and is_between(network):
        is_scored = "score" in network.coords
        what = "per SD of the score" if is_scored else " − ".join(np.unique(network["group"]))
    else:
        what = difference_of(network) if "condition" in network.dims else "change from baseline"
    return f"{metric_of(network)}, {what}"


def level_label(networks: xr.Dataset) -> str:
    """Of ``mean_level`` and ``part_level``. Where groups are compared in a contrast, it is that."""
    is_difference = is_between(networks) and "condition" in networks.dims
    return change_label(networks) if is_difference else metric_of(networks)
