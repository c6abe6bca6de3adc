"""Parts of the methods text that several analyses share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import xarray as xr

from netmodes.config.bands import Morlet
from netmodes.config.continuous import Windowed
from netmodes.config.stages import Decomposition, Statistics
from netmodes.group_model.limits import FLOOR, SAME_NETWORK

#: What a section noted of its results, for the methods text.
Facts = Mapping[str, Any]
METRICS = {
    "wpli": "the weighted phase lag index (Vinck et al. 2011)",
    "wpli2_debiased": "the debiased squared weighted phase lag index (Vinck et al. 2011)",
    "pli": "the phase lag index",
    "plv": "the phase locking value",
    "coh": "coherence",
    "imcoh": "the magnitude of imaginary coherency",
    "aec": "the correlation of pairwise orthogonalised amplitudes (Hipp et al. 2012)",
}
GROUP_TEST = (
    "The t-values beyond the search's threshold were shared out among the components, in "
    "proportion to their fitted values. The largest root sum of squares of a component's share was "
    "tested against the maxima of the search's surrogates, at the same family-wise α."
)


def and_list(items: Iterable[object]) -> str:
    """Such as ``a, b and c``."""
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def some_of(number: int, total: int, noun: str) -> str:
    """Return words such as ``3 of 48 runs``, ``all 48 runs`` or ``the one run``."""
    if number < total:
        return f"{number} of {total} {noun}s"
    return f"all {total} {noun}s" if total > 1 else f"the one {noun}"


def tested(models: Sequence[Facts], test: str) -> list[Facts]:
    """Return the `models` whose `test`, which is ``search`` or ``model``, could be made."""
    return [each for each in models if not each["not_tested"][test]]


def untested(models: Sequence[Facts], test: str, what: str) -> str:
    """Return a sentence, with a space after it, for each reason why `what` was not tested."""
    names: dict[str, list[str]] = {}
    for each in models:
        if reason := each["not_tested"][test]:
            names.setdefault(reason, []).append(each["name"])
    return "".join(
        f"{what}{f' of {and_list(own)}' if len(own) < len(models) else ''} were not tested, "
        f"since {reason}. "
        for reason, own in names.items()
    )


def wavelets(block: Morlet) -> str:
    """Their frequencies and cycles."""
    return (
        f"Morlet wavelets at {block.n_freqs} frequencies from {block.fmin:g} to {block.fmax:g} Hz "
        f"({block.cycles[0]:g} to {block.cycles[1]:g} cycles)"
    )


def windows(block: Windowed) -> str:
    """The metric, its windows and its wavelets."""
    return (
        f"{METRICS[block.metric]} in {block.taper.capitalize()} windows of {block.window:g} s, "
        f"{block.step:g} s apart, from {wavelets(block)}"
    )


def evoked_subtracted(is_subtracted: bool) -> str:
    """A sentence with a space after it, or nothing."""
    text = "Each subject's mean trial of a condition was subtracted from its trials. "
    return text if is_subtracted else ""


def cp_model(fit: Decomposition, models: Sequence[Facts]) -> str:
    """How the tensors were factored, and at which rank."""
    chosen = {each["name"]: each["rank"] + each.get("n_joined", 0) for each in models}
    ranks = and_list(f"{rank} for {name}" for name, rank in chosen.items())
    if len(models) == 1:
        ranks = str(*chosen.values())
    choice, is_group = "fixed in advance", models[0].get("is_group")
    if fit.rank == "auto":
        lowest = "2 (or the number of networks, if higher)" if is_group else "2"
        choice = (
            f"the one from {lowest} to {fit.max_rank - 1} whose gain in fit most exceeded the "
            f"largest later gain up to rank {fit.max_rank}. This rule is netmodes' own variant of "
            "DIFFIT (Timmerman and Kiers 2000), which compares each gain with the next alone"
        )
        if is_group:
            choice += (
                ". Components that overlapped in time and frequency were then joined if their maps "
                f"correlated above {SAME_NETWORK:g}"
            )
    solver = "tensorly's HALS"
    if fit.solver != "tensorly":
        solver = f"HALS on a compressed tensor, then {fit.polish_iter} iterations on the full one"
        if fit.center:
            solver += ", with a ridge penalty on the components' sizes"
    tensors = "The tensors"
    if fit.center:
        tensors += ", each less its time mean so that time courses could be negative,"
    tensors += " were joined in time and"
    if is_group:
        tensors = f"The rises and falls in the edges' t-values, beyond {FLOOR:g}, were"
    return (
        f"{tensors} factored by nonnegative CP ({solver}; best "
        f"of {fit.repeats} random starts, stopped at a change in fit below {fit.tol:g} or after "
        f"{fit.max_iter} iterations). The rank, {ranks}, was {choice}."
    )


def modulation_test(test: Statistics, unit: str) -> str:
    """How time courses were tested against the event. The `unit` is a subject or a trial."""
    made = "shifted circularly" if test.surrogate == "shift" else "phase-randomised"
    control = (
        "the maximum standardised deviation over times and components, at a family-wise α of "
        f"{test.alpha:g}"
        if test.correction == "max"
        else (
            f"two-sided thresholds at α = {test.alpha:g}, corrected for the components but not "
            "over time"
        )
    )
    return (
        f"Mean time courses were tested against {test.n_surrogates} surrogates in which each "
        f"{unit} was {made}, using {control}."
    )


def feature_facts(stats: xr.Dataset) -> dict[str, list[str]]:
    """What `feature_test` needs to know of a test."""
    names = stats["feature"].values
    return {"features": names.tolist(), "blocks": names[stats["as_blocks"].values].tolist()}


def feature_test(test: Statistics, facts: Facts, as_paper: bool) -> str:
    """How time courses were tested against the stimulus."""
    made = "circular shifts" if test.surrogate == "shift" else "phase randomisations"
    subject = f"Correlations of the time courses with {and_list(facts['features'])}"
    if as_paper:
        return (
            f"{subject} were compared, by a two-tailed t-test, with the 95th percentiles of up to "
            f"{test.n_surrogates} {made} of each time course (α = {test.alpha:g})."
        )
    null = f"{made} of the features"
    if facts["blocks"]:
        flips = "flips of the sign of each cycle of blocks"
        is_all = facts["blocks"] == facts["features"]
        null = flips if is_all else f"{null} or, for {and_list(facts['blocks'])}, {flips}"
    return (
        f"{subject}, without slow trends, were tested against up to {test.n_surrogates} "
        f"{null}, with the maximum statistic over time courses and features (α = {test.alpha:g})."
    )


def threshold_text(facts: Facts) -> str:
    """Return the search's threshold. A result of an earlier version does not record it."""
    return f"{facts['threshold']:.2f}" if facts["threshold"] else "a threshold"
