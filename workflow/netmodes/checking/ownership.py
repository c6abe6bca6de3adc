"""Whose results a folder holds, so that one study never overwrites another's.

A shipped demo can be made again at any time, so anything may replace it. A simulation of the
user's own may be replaced only by another, and recordings' results only by those of the same study.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

from netmodes.config.inputs import Simulation
from netmodes.config.load import read_config
from netmodes.errors import InputError
from netmodes.installation import WORKFLOW
from netmodes.provenance.fingerprints import files_in
from netmodes.provenance.ledger import Ledger
from netmodes.survey.survey import Survey


class Owner(NamedTuple):
    """A `simulation`'s settings; or a study's `folder` and the `checksums` of its files."""

    simulation: Simulation | None = None
    folder: Path | None = None
    checksums: frozenset[str] = frozenset()


def require_own_results(survey: Survey) -> None:
    """Refuse to go on if the folder of results is another study's."""
    results, simulation = Path(survey.paths.root), survey.settings.simulation
    if survey.settings.overwrite:
        return
    owner = _owner_by_records(Ledger(results)) or _owner_by_files(results)
    if owner is None:
        return
    if owner.simulation:
        if _is_demo(owner.simulation) or (simulation and not _is_demo(simulation)):
            return
    elif not simulation and _is_same_study(owner, survey):
        return

    theirs = "your own simulation" if owner.simulation else f"the study at {owner.folder}"
    ours, hint = f"the study at {survey.root.resolve()}", ""
    if simulation and _is_demo(simulation):
        ours, hint = "a demo", " Did you forget --configfile?"
    elif simulation:
        ours = "a simulation"
    raise InputError(
        f"{results} holds the results of {theirs}, but this run is of {ours}.{hint} Set `results` "
        "to another folder; or, to write over them, add --config overwrite=true."
    )


def _owner_by_records(ledger: Ledger) -> Owner | None:
    """Return the owner by the subject that was simulated or cleaned last."""
    cleaned, simulated = ledger.matching("sub-*/clean"), ledger.matching("bids/sub-*")
    real = [record for record in cleaned if not record["inputs"]]
    if not (real or simulated):
        return None
    latest = max(real + simulated, key=lambda record: record["made"])
    if latest in simulated:
        return Owner(Simulation.model_validate(latest["recipe"]["settings"]["simulation"]))
    folder = latest["study_folder"]
    own = [record for record in real if record["study_folder"] == folder]
    checksums = frozenset(value for record in own for value in record["study_files"].values())
    return Owner(None, Path(folder), checksums)


def _owner_by_files(results: Path) -> Owner | None:
    """Return the owner of results that have no records, as the first release wrote them."""
    config, provenance = results / "config.resolved.yaml", results / "provenance.json"
    if config.exists() and provenance.exists():
        settings = read_config(config)
        if settings.get("simulation"):
            return Owner(Simulation.model_validate(settings["simulation"]))
        checksums = frozenset(_read_json(provenance)["sha256"].values())
        return Owner(None, Path(settings["study"]["root"]).expanduser().resolve(), checksums)
    unfinished = next(results.glob("sub-*/clean/record.json"), None)
    if unfinished is None or (results / "bids").is_dir():
        return None
    root = _read_json(unfinished)["settings"]["study"]["root"]
    return Owner(None, Path(root).expanduser().resolve())


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except ValueError:
        raise InputError(
            f"{path} is damaged, so it cannot tell whose results those are. If they are this "
            "study's, add --config overwrite=true."
        ) from None


def _is_same_study(owner: Owner, survey: Survey) -> bool:
    """Return whether the study lies in the same place, or has one of the same recordings."""
    if owner.folder == survey.root.resolve():
        return True
    for recordings in survey.recordings.values():
        for recording in recordings:
            # Headers and sidecars may be alike in any two studies, but the samples are not.
            files = [path for path in files_in(recording.data_files()) if path.exists()]
            largest = sorted(files, key=lambda path: path.stat().st_size)[-1:]
            if owner.checksums.intersection(survey.memory.checksums(largest).values()):
                return True
    return False


def _is_demo(simulation: Simulation) -> bool:
    """Return whether it plants the networks of a shipped config."""
    shipped = (read_config(path).get("simulation") for path in (WORKFLOW / "config").glob("*.yaml"))
    demos = (Simulation.model_validate(block) for block in shipped if block)
    return any(demo.networks == simulation.networks for demo in demos)
