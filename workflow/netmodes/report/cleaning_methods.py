"""The sentences of the methods text on cleaning, with the counts of the runs that they hold for."""

from collections.abc import Iterator, Sequence

import numpy as np

from netmodes.config.stages import Ica, Preprocess
from netmodes.errors import number_range
from netmodes.report.phrases import Facts, and_list, some_of

CLASSIFIERS = {
    "ICLabel": "ICLabel (Pion-Tonachini et al. 2019)",
    "MEGnet": "MEGnet (Treacher et al. 2021)",
}


def cleaning_methods(clean: Preprocess, runs: Sequence[Facts]) -> Iterator[str]:
    """Yield the sentences on what was done to the `runs` of all subjects, in its order."""
    if at_sensors := [run for run in runs if run["sensors"]]:
        yield from _maxwell(clean, at_sensors)
        yield from _filters(clean, at_sensors)
        yield from _field_correction(at_sensors)
        yield from _bad_channels(clean, at_sensors)
        if any("eeg" in run["sensors"] for run in runs):
            yield "EEG was referenced to the average of the good channels."
        yield from _components(clean.ica, at_sensors)
        yield from _spans(clean, at_sensors)
    if share := np.mean([run["bad_share"] for run in runs]):
        amount = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
        yield f"On average, {amount} of a run was marked as bad and left out."


def _where(fact: str, runs: Sequence[Facts]) -> str:
    """Return words such as ``3 of 48 runs``, for the runs of which the `fact` holds."""
    return some_of(sum(bool(run[fact]) for run in runs), len(runs), "run")


def _maxwell(clean: Preprocess, runs: Sequence[Facts]) -> Iterator[str]:
    if any(run["maxwell"] for run in runs):
        duration = clean.maxwell.st_duration
        temporal = f", with its temporal extension over up to {duration:g} s," if duration else ""
        yield (
            f"Maxwell filtering (Taulu and Kajola 2005){temporal} was applied to "
            f"{_where('maxwell', runs)}, and rebuilt any bad MEG channels."
        )
    if movements := [run["movement"] for run in runs if run["movement"]]:
        n_compensated = sum(each["compensated"] for each in movements)
        compensated = "It was not compensated"
        if n_compensated:
            compensated = f"It was compensated in {some_of(n_compensated, len(runs), 'run')}"
        yield (
            f"Head movement was measured in {_where('movement', runs)}, and reached at most "
            f"{max(each['largest_mm'] for each in movements):g} mm from a run's median position. "
            f"{compensated}."
        )


def _filters(clean: Preprocess, runs: Sequence[Facts]) -> Iterator[str]:
    edges = [("high-pass", clean.l_freq), ("low-pass", clean.h_freq)]
    edges += [("notch", hertz) for hertz in clean.notch]
    if filters := [f"a {name} at {hertz:g} Hz" for name, hertz in edges if hertz]:
        yield f"The data were filtered with zero phase, by {and_list(filters)}."
        if any(run["is_epoched"] for run in runs) and (clean.l_freq or clean.h_freq):
            yield (
                f"In {_where('is_epoched', runs)}, which came as epochs, an edge of that band was "
                "skipped if they had been filtered there already."
            )
    if lines := sorted({line for run in runs for line in run["mains"]}):
        hertz = and_list(f"{line:g}" for line in lines)
        yield f"Line noise at {hertz} Hz was removed from {_where('mains', runs)}."


def _field_correction(runs: Sequence[Facts]) -> Iterator[str]:
    if order := max(run["field_correction"] or 0 for run in runs):
        yield (
            f"Homogeneous field correction of order {order} (Tierney et al. 2021) was applied to "
            f"the OPMs of {_where('field_correction', runs)}."
        )


def _bad_channels(clean: Preprocess, runs: Sequence[Facts]) -> Iterator[str]:
    kinds = "flat"
    if clean.detect_bads:
        kinds = "flat, noisy or unlike their neighbours (after Bigdely-Shamlo et al. 2015)"
    if not any(run["n_bad_channels"] for run in runs):
        yield f"No channels were marked as bad or found to be {kinds}."
        return
    shared = ", here or in another run of the session" if clean.ica.scope == "session" else ""
    yield (
        f"In {_where('n_bad_channels', runs)}, channels were marked as bad or found to be "
        f"{kinds}{shared}: {number_range(n for run in runs if (n := run['n_bad_channels']))} "
        "in each of those."
    )
    if not any(run["n_marked"] for run in runs):  # the Maxwell filter rebuilt all of them
        return
    if any(run["head"] for run in runs):
        yield "Sources were estimated from the good channels."
    if any(run["n_interpolated"] for run in runs):
        yield "For use at the sensors, bad EEG channels were interpolated by spherical splines."
    elif not any(run["head"] for run in runs):
        yield "They were left out."


def _components(ica: Ica, runs: Sequence[Facts]) -> Iterator[str]:
    if not (unmixed := [run for run in runs if run["n_components"] is not None]):
        return
    classifiers = sorted({name for run in unmixed for name in run["classifiers"]})
    ways = ["extended infomax, from 1 Hz up to 100 Hz"] if classifiers else []
    if any(run["is_unclassified"] for run in unmixed):
        ways.append("extended infomax" if ica.scope == "session" else "FastICA")
    how = "each run by itself" if ica.scope == "run" else "the runs of a session together"
    yield (
        f"ICA ({', or else '.join(ways)}; up to {ica.n_components} components) was applied to "
        f"{some_of(len(unmixed), len(runs), 'run')}, and fitted to {how}."
    )
    if n_listed := sum(run["is_listed"] for run in unmixed):
        listed = some_of(n_listed, len(runs), "run")
        yield f"In {listed}, the components to remove were listed in the config."
    if n_listed < len(unmixed):
        kinds = "eyes, heart, muscle or a single channel" if ica.muscle else "eyes or heart"
        cited = and_list(CLASSIFIERS[name] for name in classifiers) if classifiers else ""
        labelled = f", or if {cited} took them for such with a probability of {ica.probability:g}"
        yield (
            f"{'Elsewhere, components' if n_listed else 'Components'} were removed if they "
            f"correlated with eye or heart signals at |r| ≥ {ica.threshold:g}, or had the map, "
            f"spectrum and waveform of {kinds}{labelled if cited else ''}."
        )
    counts = [run["n_components"] for run in unmixed]
    if any(counts):
        mean = f" (mean {np.mean(counts):.1f})" if len(set(counts)) > 1 else ""
        yield f"The number removed from a run was {number_range(counts)}{mean}."
    else:
        yield "None was removed."


def _spans(clean: Preprocess, runs: Sequence[Facts]) -> Iterator[str]:
    if clean.jump and any("mag" in run["channel_types"] for run in runs):
        jumps = f"above {clean.jump * 1e12:g} pT"
        if any(run["has_jumps"] for run in runs):
            where = _where("has_jumps", runs)
            yield f"Data around magnetometer jumps {jumps} were discarded in {where}."
        else:
            yield f"No magnetometer had a jump {jumps}."
    if any(run["sought_loud"] for run in runs):
        yield (
            f"In {_where('sought_loud', runs)}, any span or trial was discarded in which a "
            "channel's slow, fast or total amplitude far exceeded its median, by limits from the "
            "run's own data."
        )
