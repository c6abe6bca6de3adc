"""The sentences, the table and the flags that say where one network lies."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from netmodes.config.declared import Declared
from netmodes.connections.explanation import LEAST_SLOPE
from netmodes.connections.results import NO_CHANGE, NOT_OF_PHASE, SEPARATOR, is_fitted, rows_of
from netmodes.errors import listing
from netmodes.report.brain import bundle_colour
from netmodes.report.bundles import N_LISTED, bundle_table
from netmodes.report.gallery import count, p_text
from netmodes.report.phrases import Facts, and_list

#: The eyes' potentials are fitted by sources in these parcels.
NEAR_THE_EYES = ("frontalpole", "orbitofrontal", "parsorbitalis", "temporalpole")
LOW_SUPPORT = 0.5


def where_text(network: xr.Dataset) -> str:
    """Say what its connections are, or why it has none."""
    if not is_fitted(network):
        n_bundles = int(network["n_bundles"])
        listed = f", of which the table has {N_LISTED}" if n_bundles > N_LISTED else ""
        why = "These series came without a lead field"
        if network.get("extent") == NOT_OF_PHASE:
            why = "Sources are fitted only to phase coupling"
        elif network.get("extent") == NO_CHANGE:
            why = "Sources are fitted only to a change within subjects"
        return (
            f"{why}, so true connections cannot be told from their ghosts. It is given as "
            f"{count(n_bundles, 'bundle')}{listed}. Each may hold a true connection anywhere among "
            "its edges."
        )
    if network["extent"] == "unresolved":
        return (
            "No connection could be resolved: the subjects are too few, or their lagged "
            "cross-spectra change too little. Do not name any of its edges."
        )
    explained = float(network["explained"])
    if network["extent"] == "diffuse":
        text = (
            "It is diffuse: no few connections explain it. It is spread over many sources, or lies "
            "elsewhere in each subject. Do not name any of its edges."
        )
        if regions := network["main_regions"].item():
            text += (
                f" The shared sources that fit best explain {explained:.0%} of the change in the "
                f"lagged cross-spectra, and the strongest lie in {regions}."
            )
        return text
    rows = rows_of(network)
    first = "The strongest" if len(rows) > 1 else "It"
    text = (
        f"It has {count(len(rows), 'connection')}, whose sources explain {explained:.0%} of the "
        f"change in the lagged cross-spectra. {first} joins {rows[0]['region_a']} and "
        f"{rows[0]['region_b']}."
    )
    if any(row["leads"] for row in rows):
        text += (
            " An end that leads is earlier in time, which does not show that it drives the other."
        )
    return text


def where_caption(network: xr.Dataset) -> str:
    """Return the start of the caption of its figure."""
    if not is_fitted(network):
        return "Its bundles, a colour each, with the strongest edge of each drawn thick"
    if rows_of(network):
        return "Its connections, a colour each, over its edges in grey, most of which are ghosts"
    return "Its edges, any of which may be a ghost"


def end_text(row: dict[str, Any], end: str) -> str:
    """Name the end ``a`` or ``b`` of a connection, with all that it may be."""
    node, region, others = (row[f"{name}_{end}"] for name in ("node", "region", "alternatives"))
    if not others:
        return node
    if region == node:
        return f"{node} (or {listing(others.split(SEPARATOR))})"
    return f"{region} ({listing([node, *others.split(SEPARATOR)], 5)})"


def lead_text(row: dict[str, Any]) -> str:
    """Name the end of a connection that leads, if the data can tell."""
    if not row["leads"]:
        return ""
    end = "a" if row["leads"] == row["node_a"] else "b"
    return f"{row[f'region_{end}']}, {p_text(row['lead_p'])}"


def where_table(network: xr.Dataset) -> list[list[str]]:
    """Return a header and a row for each connection, or for each bundle without a lead field."""
    if not is_fitted(network):
        crosstalk = network["crosstalk"].values
        return bundle_table(network["spatial"], network["bundle"].values, crosstalk)
    rows = [
        [
            f"{number}, {bundle_colour(number)}",
            *(end_text(row, end) for end in "ab"),
            f"{row['strength']:.2f}",
            f"{row['support']:.0%}",
            lead_text(row),
        ]
        for number, row in enumerate(rows_of(network))
    ]
    return [["Connection", "Between", "And", "Strength", "Support", "Leads"], *rows] if rows else []


def where_flags(network: xr.Dataset) -> list[str]:
    """Return what a reader must know before naming its connections."""
    rows, flags = rows_of(network), []
    if unsure := [str(number) for number, row in enumerate(rows) if row["support"] < LOW_SUPPORT]:
        flags.append(
            f"Fewer than half of the resamples of the subjects give connection {and_list(unsure)}. "
            "Name such ends only with their alternatives."
        )
    ends = dict.fromkeys(row[f"node_{end}"] for row in rows for end in "ab")
    if frontal := [name for name in ends if any(each in name for each in NEAR_THE_EYES)]:
        flags.append(
            f"Eye movements can look like sources in {and_list(frontal)}. Check that they do not "
            "differ between the times or conditions that are compared."
        )
    return flags


def connection_methods(models: Sequence[Facts]) -> str:
    """Return the methods text on how connections were found, if any of the `models` sought them."""
    if not (fitted := [each for each in models if each.get("sought_connections")]):
        return ""
    alpha, between = Declared(fitted[0]["settings"]).shared.statistics.alpha, ""
    if any(each["is_between"] for each in fitted):
        between = (
            " In comparisons between subjects, the group or the half along a score with the larger "
            "change was fitted, and only connections that differed as the network did were kept."
        )
    return (
        "At each network's peak frequency, the change in the imaginary part of each subject's "
        "whitened cross-spectrum was fitted by the lead fields of a few sources (after Ewald et "
        "al. 2014 and Ossadtchi et al. 2018). Subjects shared the sources' parcels, and each had "
        "its own places within them. Parcels were added and revised for as long as each explained "
        "more than noise. Pairs of sources with a tenth of the strongest pair's energy were "
        "called connections, and a network was called diffuse unless shared sources explained "
        "half of its change, or 15% for each source. Support is the share of 1000 bootstrap "
        "samples of the subjects that chose both ends, with the other sources held fixed. An end "
        f"was said to lead if the phase slope index (Nolte et al. 2008) reached {LEAST_SLOPE:g} "
        f"and differed from zero in a t-test across subjects, at α = {alpha:g} with Bonferroni's "
        f"correction for the network's connections.{between}"
    )
