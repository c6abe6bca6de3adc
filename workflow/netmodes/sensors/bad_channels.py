"""Decide which of a run's channels are bad, and share that among the runs of a session."""

import logging
from collections.abc import Iterable, Mapping

from netmodes.errors import InputError, leave_out, listing
from netmodes.sensors.artefacts import find_bad_channels
from netmodes.sensors.flat_spells import FlatSpells
from netmodes.sensors.neighbours import arrays_of, misfitting_channels
from netmodes.sensors.run import Run
from netmodes.sensors.wiring import wiring_fault
from netmodes.study.channels import sensor_groups, signal_picks

log = logging.getLogger(__name__)


def mark(run: Run, reasons: Mapping[str, str]) -> None:
    """Mark these channels as bad too. One that is bad already keeps its reason."""
    every = dict(reasons) | run.bad_channels
    run.bad_channels = {name: every[name] for name in run.data.ch_names if name in every}
    run.data.info["bads"] = list(run.bad_channels)


def mark_faulty(run: Run, spells: FlatSpells, detect: bool, keeps_numbers: bool) -> None:
    """Mark the channels that are flat and, with `detect`, those that are unlike the others.

    Each further bad channel renumbers the run's components. So where the config lists some by
    number (`keeps_numbers`), the checks of spells and of neighbours only name what they find.
    """
    info, is_bad = run.data.info, run.bad.mask
    if len(signal_picks(info)):
        run.covariance = run.bad.covariance()
        mark(run, find_bad_channels(info, run.covariance, detect))
    require_most_good(run)
    found = spells.long_ones(info["bads"], is_bad)
    if detect:
        is_flat = spells.mask([*info["bads"], *found], is_bad)
        for array in arrays_of(run.data, is_bad | is_flat, found):
            if array.kind == "eeg" and (fault := wiring_fault(array, info)):
                _warn_of_wiring(run, fault)
            else:
                found |= misfitting_channels(array)
    if found and keeps_numbers:
        log.warning(
            "%s has faulty channels: %s. They are kept, since marking them would renumber the "
            "components in preprocess.ica.exclude. Add them to preprocess.bads, and choose the "
            "components again.",
            *(run.name, _described(found)),
        )
    else:
        mark(run, found)
    run.is_flat = spells.mask(info["bads"], is_bad)
    require_most_good(run)


def _warn_of_wiring(run: Run, fault: str) -> None:
    run.record["wiring"] = fault
    log.warning(
        "%s: the EEG signals do not fit their electrodes' positions: %s. Cables may have been "
        "swapped, or the montage is wrong, which ruins the sources. Correct the channels' names "
        "in the file or by study.rename, set study.montage, or %s.",
        *(run.name, fault, leave_out(run.name)),
    )


def _described(reasons: Mapping[str, str]) -> str:
    return listing(f"{name} ({why})" for name, why in reasons.items())


def require_most_good(run: Run, other_remedy: str = "") -> None:
    """Refuse a run that has lost over half of its MEG or of its EEG."""
    good = sensor_groups(run.data.info)
    for kind, picks in sensor_groups(run.data.info, exclude=()).items():
        if len(good.get(kind, ())) < len(picks) / 2:
            raise InputError(
                f"{run.recording.path}: most {kind.upper()} channels are bad: "
                f"{_described(run.bad_channels)}. {other_remedy or 'To go on,'} "
                f"{leave_out(run.name)}."
            )


def bad_in_any(runs: Iterable[Run]) -> dict[str, str]:
    """Return the sensors that are bad in any of the `runs` or missing from one, with the reason."""
    found: dict[str, str] = {}
    sensors = {}
    for run in runs:
        if not run.is_short:
            info = run.data.info
            sensors[run.name] = {info.ch_names[pick] for pick in signal_picks(info, exclude=())}
            own = sensors[run.name].intersection(run.bad_channels)
            found = dict.fromkeys(own, f"bad in {run.name}") | found
    every = set().union(*sensors.values())
    for name, own in sensors.items():
        found = dict.fromkeys(every - own, f"missing from {name}") | found
    return found
