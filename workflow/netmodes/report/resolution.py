"""How well one subject's sensors separate the parcels."""

import numpy as np
import xarray as xr

from netmodes.networks.leakage import INSEPARABLE, inseparable_groups, nearest_twin
from netmodes.report.cortex import cortex_panel
from netmodes.report.gallery import Panel
from netmodes.sources.places import places_in


def resolution_panel(series: xr.Dataset) -> Panel:
    """On the cortex: how much each parcel's signal is like another's through leakage alone."""
    likeness = xr.DataArray(nearest_twin(series["crosstalk"].values), series["node"].coords)
    return cortex_panel(likeness, "Leakage with the most alike parcel (r)", places_in(series))


def resolution_summary(series: xr.Dataset) -> str:
    """The typical leakage, and the parcels that are as good as one."""
    crosstalk, names = series["crosstalk"].values, series["node"].values
    text = (
        "Resolution: through leakage alone, the typical parcel's signal correlates with its most "
        f"alike other's by r = {np.median(nearest_twin(crosstalk)):.2f}."
    )
    if not (groups := inseparable_groups(crosstalk)):
        return f"{text} No two reach {INSEPARABLE:g}."
    listed = "; ".join(" = ".join(names[group]) for group in groups)
    return (
        f"{text} The sensors cannot separate these {sum(map(len, groups))} of the {len(names)}, "
        f"each of which reaches {INSEPARABLE:g} with another in its group: {listed}."
    )
