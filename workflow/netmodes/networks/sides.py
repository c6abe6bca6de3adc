"""The two sets of subjects that are shown side by side."""

import numpy as np
import xarray as xr


def subject_sides(labelled: xr.DataArray | xr.Dataset) -> dict[str, np.ndarray]:
    """Each group's subjects as a mask, or each half's along a score. Else there are none."""
    if "subject_weight" not in labelled.coords:
        return {}
    if "group" in labelled.coords:
        groups = labelled["group"].values
        return {str(name): groups == name for name in np.unique(groups)}
    place = np.argsort(np.argsort(labelled["score"].values, kind="stable"))
    is_high = place >= len(place) / 2
    return {"high scores": is_high, "low scores": ~is_high}
