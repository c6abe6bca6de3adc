"""The sentences that say what one network is: its name, size, cause and origin, and its flags."""

from collections.abc import Sequence

import xarray as xr

from netmodes.networks.design import Design
from netmodes.report.gallery import p_text
from netmodes.report.labels import band_text, metric_of
from netmodes.report.phrases import Facts
from netmodes.statistics.effects import REPLICATES

#: A lasting network whose band's ends differ by this factor is no single rhythm.
BROADBAND = 4
#: Each cause in a network's name.
CAUSE_NAMES = {
    "coupling": "from a change in phase coupling",
    "power": "from a change in power, not in coupling",
    "both": "from a change in both power and coupling",
    "unclear": "of unclear cause",
}
CAUSES = {
    "coupling": (
        "Its cause is phase coupling: the sources' phases locked or unlocked, beyond what a change "
        "in their power explains."
    ),
    "power": (
        "Its cause is power: phase lags are present on both sides of the comparison, and the "
        "rhythm's size against the background differs. Either the rhythm or the noise may have "
        "changed. That alone moves {metric}, so do not report it as a change in coupling."
    ),
    "both": (
        "Its cause is both power and coupling: activity with a phase lag is present on one side of "
        "the comparison, and hardly on the other. The data cannot tell whether the sources became "
        "coupled, or only became strong enough for their coupling to show."
    ),
    "unclear": (
        "Its cause is unclear: the data do not show whether phase coupling or only power changed. "
        "Report it as a change in {metric}, and not as one in coupling."
    ),
}
AMPLITUDE_CAUSE = (
    "Its cause was not judged, since that is done only for phase coupling. The correlation of "
    "amplitudes also follows a rhythm's size against the background, so report it as a change in "
    "AEC, beside the change in amplitude."
)
STEADY_CAUSE = (
    "Its cause is unclear, since coupling is told from power by how both change within a subject, "
    "and this is one condition. Subjects in whom a rhythm stands out more have a higher {metric}. "
    "Report it as a difference in {metric}, and not as one in coupling."
)
ORIGINS = {
    "evoked": (
        "It is evoked: most of it goes when each subject's mean trial is subtracted. Responses "
        "that differ in latency look connected, so this is no evidence that the regions interact."
    ),
    "induced": "It is induced: it stays when each subject's mean trial is subtracted.",
    "both": (
        "It is both evoked and induced: the responses that are phase-locked to the event give "
        "some of it, and some stays when each subject's mean trial is subtracted."
    ),
}


def freq_name(network: xr.Dataset) -> str:
    """Return its peak frequency, or its band if it has no peak within the tested frequencies."""
    if network["at_freq_border"]:
        return band_text(float(network["start_freq"]), float(network["stop_freq"]))
    return f"{float(network['peak_freq']):.3g} Hz"


def place_name(finding: xr.Dataset, has_times: bool) -> str:
    """Return its frequency or its band, and in trials its peak's time."""
    return freq_name(finding) + f" at {float(finding['peak_time']):.2f} s" * has_times


def cause_name(network: xr.Dataset) -> str:
    """Return the words for its cause in a headline."""
    return CAUSE_NAMES[network["cause"].item()]


def direction_text(finding: xr.Dataset) -> str:
    """Return words such as ``up``, ``stronger in left`` or ``down with the score``."""
    direction, design = finding["direction"].item(), Design.of(finding)
    is_of_a_pair = design.is_between and len(design.conditions) > 2 and not design.is_weighted
    pair = f" for the contrast {design.formula}" if is_of_a_pair else ""
    if design.has_score:
        return f"{direction} with the score{pair}"
    if design.groups or (design.is_contrast and not (design.regressor or design.is_weighted)):
        other = next(name for name in design.directions if name != direction)
        n_sides = len(design.groups or design.conditions)
        return f"stronger in {direction}{f' than in {other}' * (n_sides > 2)}{pair}"
    return f"{direction} with {design.regressor}" if design.regressor else direction


def event_name(network: xr.Dataset) -> str:
    """Return the name of a network that has a time."""
    direction, when = direction_text(network), f"at {float(network['peak_time']):.2f} s"
    if network["no_baseline"] and not Design.of(network).is_between:
        direction = "higher" if direction == "up" else "lower"
    if network["no_baseline"]:
        when += f" than {_other_times(network)}"
    origin = "evoked and induced" if network["origin"] == "both" else network["origin"].item()
    border = ", peak on the border" if network["at_border"] else ""
    return f"{freq_name(network)}, {direction} {when}, {cause_name(network)} ({origin}{border})"


def _other_times(network: xr.Dataset) -> str:
    others = network["time"].values[network["resting"].values]
    return "earlier" if others.mean() < network["peak_time"] else "later"


def compared_text(network: xr.Dataset) -> tuple[str, str]:
    """Return what is higher or lower, and than what."""
    design, what = Design.of(network), f"{metric_of(network)} at its edges"
    against, change = "than at baseline", f"the change from baseline in {what}"
    if "no_baseline" in network:  # a search has no baseline but the times that it leaves
        against += ", the other tested times"
        if network["no_baseline"]:
            against = f"than {_other_times(network)} in the trial"
    if design.regressor:
        against = f"for each standard deviation of {design.regressor}"
        change = f"the slope on {design.regressor} of {what}"
    elif design.is_weighted:
        what = change = f"the contrast {design.formula} in {what}"
        against = "than zero"
    elif design.is_contrast:
        first, second = design.side_names
        against, change = f"in {first} than in {second}", f"{first} minus {second} in {what}"
    elif design.is_steady:
        change = what
    if design.groups:
        return change, "in {} than in {}".format(*design.compared_groups)
    if design.has_score:
        return change, "for each standard deviation of the score"
    return what, against


def size_text(network: xr.Dataset, where: str) -> str:
    """Say what new subjects should show `where` it is, and then what these subjects showed."""
    (what, against), effect = compared_text(network), float(network["effect"])
    sign = -1 if effect < 0 else 1
    low, high = sorted(sign * float(network[end]) for end in ("expected_low", "expected_high"))
    text = (
        f"In a new study of {network.sizes['subject']} subjects, {what} {where} is expected to be "
        f"{abs(float(network['expected_effect'])):.3f} {'lower' if sign < 0 else 'higher'} "
        f"{against} (95% prediction interval {low:.3f} to {high:.3f}). In these subjects it was "
        f"{abs(effect):.3f}, which is biased upwards, since the search chose where to measure it."
    )
    if network["replication"] >= 0:
        text += (
            f" In {float(network['replication']):.0%} of random half-samples, it was found and "
            "then confirmed by the other half."
        )
    return text


def cause_text(network: xr.Dataset) -> str:
    """Say what its cause is, and what may be claimed of it."""
    if network.attrs.get("metric") == "aec":
        return AMPLITUDE_CAUSE
    if Design.of(network).is_steady:
        return STEADY_CAUSE.format(metric=metric_of(network))
    return CAUSES[network["cause"].item()].format(metric=metric_of(network))


def origin_text(network: xr.Dataset) -> str:
    """Say whether it is evoked or induced, and how the amplitude changes with it."""
    return f"{ORIGINS[network['origin'].item()]} {amplitude_text(network)}"


def amplitude_text(network: xr.Dataset) -> str:
    """Say how the amplitude at its nodes differs, in the comparison that it is of."""
    change, design, what = float(network["amplitude_change"]), Design.of(network), "amplitude"
    if design.is_between:
        when = compared_text(network)[1]
        if design.is_contrast:
            what = "ratio of the amplitudes in {} and in {}".format(*design.side_names)
        elif design.has_baseline:
            what = "ratio of the amplitude to its baseline"
    elif design.regressor:
        when = f"in the half of the trials with higher {design.regressor} than in the other"
    elif design.is_contrast:
        when = "in {} than in {}".format(*design.side_names)
    else:
        when = "meanwhile"
    way = "lower" if change < 0 else "higher"
    return f"The {what} at its nodes is {abs(change):.0%} {way} {when}."


def flags_of(network: xr.Dataset) -> list[str]:
    """Return what a reader must know before reporting it."""
    flags, is_unclear = [], network["cause"] == "unclear"
    if network.get("follows_power"):
        flags.append(
            f"Power follows {Design.of(network).regressor} here, and can explain this network. So "
            "it does not count as significant evidence that coupling does."
        )
    if network["p_corrected"] > network.attrs["alpha"]:
        flags.append(
            f"Once the test of the whole brain is allowed for too, it has "
            f"{p_text(float(network['p_corrected']))}. It needs replicating."
        )
    if network["at_border"]:
        flags.append(
            "Its peak lies on the border of the tested times, so the true peak may lie beyond. "
            "Do not report it as a latency."
        )
    if network["at_freq_border"]:
        flags.append(
            "It is about as strong at the border of the tested frequencies as at its peak, as a "
            "brief burst often is. Report its band, which may go on beyond, and no peak frequency."
        )
    band = float(network["start_freq"]), float(network["stop_freq"])
    if network.sizes["time"] == 1 and band[1] >= BROADBAND * band[0]:
        flags.append(
            f"It covers {band_text(*band)}, which is far wider than a rhythm. Muscle activity does "
            "that, and so does a delay between channels. Check that the recordings that are "
            "compared were made and cleaned alike."
        )
    if network["no_baseline"]:
        flags.append(
            "No tested time before the event serves as its baseline, and it reaches one end of the "
            "tested times. So a rise at its times cannot be told from a fall at the others."
        )
    if is_unclear and any(network[name] for name in ("one_source", "louder") if name in network):
        flags.append(
            f"The power in its band changes too. That is enough to move {metric_of(network)}, "
            "through the ratio of signal to noise, so the coupling may not have changed."
        )
    if network["expected_low"] < 0 < network["expected_high"]:
        flags.append("A new study of this size may show no effect here. It needs replicating.")
    elif network["replication"] < REPLICATES:
        flags.append("Fewer than half of the random half-samples found it. It needs replicating.")
    return flags


def description_methods(models: Sequence[Facts]) -> str:
    """Return the methods text on how networks were described, if any of the `models` has one."""
    has_events = {each["has_events"] for each in models if each.get("n_networks")}
    if not has_events:
        return ""
    data = " or ".join("trials" if each else "samples" for each in sorted(has_events))
    evoked = (
        "A network was called evoked if less than half of its effect remained without the mean "
        "trial. "
    )
    cause = (
        " Its cause was judged from the whitened cross-spectra at its peak frequency, in a plane "
        f"that was fitted to three quarters of each subject's {data} and measured in the others. "
        "It was called coupling if the power through two filters in that plane changed in "
        "opposite directions."
    )
    is_judged = any(each.get("n_networks") and each["has_causes"] for each in models)
    return (
        "Edges were bundled by their cross-talk (after Wang et al. 2018). "
        f"{evoked if True in has_events else ''}"
        "Each network's effect was corrected for its selection, by leaving out one subject at a "
        "time and by conditioning on its significance (after Zhong and Prentice 2008), and is "
        "given with a 95% prediction interval for a new study of the same size."
        f"{cause if is_judged else ''}"
    )
