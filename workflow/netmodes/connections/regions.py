"""Desikan's lobes, and the name of an end that may be any of several parcels."""

from collections.abc import Sequence

#: An end that may be more parcels than this is named by its lobes.
MOST_NAMED = 3
LOBES = {
    "frontal": (
        "frontalpole superiorfrontal rostralmiddlefrontal caudalmiddlefrontal parsorbitalis "
        "parstriangularis parsopercularis lateralorbitofrontal medialorbitofrontal precentral "
        "paracentral"
    ),
    "cingulate": (
        "rostralanteriorcingulate caudalanteriorcingulate posteriorcingulate isthmuscingulate"
    ),
    "insula": "insula",
    "temporal": (
        "temporalpole entorhinal parahippocampal fusiform inferiortemporal middletemporal "
        "superiortemporal transversetemporal bankssts"
    ),
    "parietal": "postcentral supramarginal superiorparietal inferiorparietal precuneus",
    "occipital": "cuneus pericalcarine lingual lateraloccipital",
}
LOBE_OF = {parcel: lobe for lobe, parcels in LOBES.items() for parcel in parcels.split()}
SIDES = {"lh": "left", "rh": "right"}


def lobes_of(parcels: Sequence[str]) -> list[str]:
    """Return names such as ``left parietal``, each once. Another atlas's parcels have none."""
    split = [parcel.rpartition("-")[::2] for parcel in parcels]
    if not all(name in LOBE_OF and side in SIDES for name, side in split):
        return []
    lobes = (f"{SIDES[side]} {LOBE_OF[name]}".replace("insula", "insular") for name, side in split)
    return list(dict.fromkeys(lobes))


def end_name(parcels: Sequence[str]) -> str:
    """Return the first of the `parcels` that an end may be, or their lobes if they are many."""
    if len(parcels) <= MOST_NAMED:
        return parcels[0]
    lobes = lobes_of(parcels)
    return f"{' or '.join(lobes)} cortex" if lobes else f"the region around {parcels[0]}"


def main_regions(parcels: Sequence[str]) -> str:
    """Return the lobes of the first few `parcels`, or else their names."""
    lobes = lobes_of(parcels[:MOST_NAMED])
    *others, last = lobes or parcels[:MOST_NAMED] or [""]
    listed = f"{', '.join(others)} and {last}" if others else last
    return f"{listed} cortex" if lobes else listed
