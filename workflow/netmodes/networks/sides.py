"""The two sets of subjects that are shown side by side."""

import numpy as np
import xarray as xr

from netmodes.networks.design import Design


def subject_sides(labelled: xr.DataArray | xr.Dataset) -> dict[str, np.ndarray]:
    """Return a mask of each group's subjects, or of each half along a score; or else none."""
    design = Design.of(labelled)
    if not design.is_between:
        return {}
    if design.groups:
        return {name: labelled["group"].values == name for name in design.groups}
    place = np.argsort(np.argsort(labelled["score"].values, kind="stable"))
    is_high = place >= len(place) / 2
    return {"high scores": is_high, "low scores": ~is_high}
