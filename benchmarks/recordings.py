"""Four backgrounds without events, from which a study of any design can be cut."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mne
import numpy as np

from benchmarks.backgrounds import Pictures, Rest
from benchmarks.measure import Setup, workflow
from benchmarks.mixing import BEM, Mixing
from netmodes import store

CONTINUOUS = {
    "analyses": ["states"],
    "conditions": [{"name": name, "where": {"run": run}} for run, name in enumerate("ab", 1)],
    "contrasts": [{"name": "a-b", "conditions": ["a", "b"]}],
}
N_SPEECH, N_MEG = 18, 24


@dataclass
class Background:
    """Each subject's signals at the nodes, and how planted sources reach those."""

    #: (node, sample) of a recording, or (trial, node, sample) of trials without margins.
    signals: list[np.ndarray]
    mixings: list[Mixing]
    sfreq: float
    names: list[str]
    crosstalk: np.ndarray | None = None


def _of_runs(results: Path) -> Background:
    folders = sorted(results.glob("sub-*"))
    files = [store.load(folder / "continuous.nc") for folder in folders]
    return Background(
        [each["series"].values[:, each["good"].values] for each in files],
        [Mixing.of_subject(folder, seed) for seed, folder in enumerate(folders)],
        float(files[0]["sfreq"]),
        files[0]["node"].values.tolist(),
        np.mean([each["crosstalk"] for each in files], axis=0),
    )


def _to_parcels(folder: Path, config: dict, n_subjects: int) -> Path:
    targets = [f"results/sub-{number:02d}/continuous.nc" for number in range(1, n_subjects + 1)]
    if not all((folder / target).exists() for target in targets):
        workflow(folder, config, *targets)
    return folder / "results"


def _speech(setup: Setup) -> Background:
    config = CONTINUOUS | {
        "study": {"root": str(setup.speech)},
        "preprocess": {"sfreq": 64, "h_freq": None, "ica": False, "loud": False},
        "states": {"fmax": 28},
        "source": {"spacing": "ico4"},
    }
    return _of_runs(_to_parcels(setup.folder("speech"), config, N_SPEECH))


def _meg(setup: Setup) -> Background:
    config = CONTINUOUS | {
        "simulation": {
            "n_subjects": N_MEG,
            "n_trials": 2,
            "interval": 75,
            "trial_types": ["a", "b"],
            "sfreq": 100,
            "heads": "own",
        },
        "conditions": [{"name": name, "where": {"trial_type": name}} for name in "ab"],
        "preprocess": {"sfreq": 100, "ica": False, "loud": False},
        "source": {"spacing": "ico4"},
    }
    return _of_runs(_to_parcels(setup.folder("meg_background"), config, N_MEG))


def _pictures(setup: Setup) -> Background:
    study = Pictures(Pictures.made_in(setup))
    first, signals = study.subjects[0], [each["series"].values for each in study.subjects]
    names = first["node"].values.tolist()
    return Background(signals, study.mixings, float(first["sfreq"]), names, study.crosstalk)


def _arithmetic(setup: Setup) -> Background:
    rest = Rest(setup.arithmetic)
    info = mne.create_info(rest.names, rest.sfreq, "eeg")
    info.set_montage("fsaverage_1005", match_alias=True)
    file = setup.folder("arithmetic_background") / "mixings.npz"
    if not file.exists():
        bem, filters = mne.read_bem_solution(Pictures.made_in(setup) / BEM), np.eye(len(rest.names))
        each = [vars(Mixing.through(filters, info, bem, seed)) for seed in rest.everyone]
        np.savez(file, **{name: [own[name] for own in each] for name in each[0]})
    stored = np.load(file)
    mixings = list(map(Mixing, stored["sources"], stored["sensor_noise"]))
    padding = round(3 * rest.sfreq)  # the files end in flat samples
    return Background([run[:, :-padding] for run in rest.runs], mixings, rest.sfreq, rest.names)


MAKERS = {"arithmetic": _arithmetic, "speech": _speech, "pictures": _pictures, "meg": _meg}


@cache
def background_named(setup: Setup, name: str) -> Background:
    """Return one of `MAKERS`. The first call runs the workflow as far as parcel series.

    ``arithmetic`` is its rest at the 19 electrodes. The others are at the 68 parcels.
    """
    mne.set_log_level("error")
    return MAKERS[name](setup)
