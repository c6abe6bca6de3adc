"""The methods text, from the records of the results that it describes and never from the config."""

from collections import Counter
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import PurePath

from netmodes.config.declared import Declared
from netmodes.config.shared import SharedBlocks
from netmodes.config.stages import Source
from netmodes.errors import number_range
from netmodes.report.cleaning_methods import cleaning_methods
from netmodes.report.connection_text import connection_methods
from netmodes.report.designs import design_methods
from netmodes.report.gallery import count
from netmodes.report.network_text import description_methods
from netmodes.report.phrases import Facts, and_list, some_of
from netmodes.report.robustness import robustness_methods
from netmodes.report.sensitivity import sensitivity_methods
from netmodes.report.whole_brain import whole_brain_methods
from netmodes.sources.atlas_names import DESIKAN, FETCHABLE, is_volume

REFERENCES = {
    "Bigdely-Shamlo et al. 2015": "10.3389/fninf.2015.00016",
    "Colclough et al. 2015": "10.1016/j.neuroimage.2015.03.071",
    "Desikan et al. 2006": "10.1016/j.neuroimage.2006.01.021",
    "Ewald et al. 2014": "10.1016/j.neuroimage.2014.07.011",
    "Glasser et al. 2016": "10.1038/nature18933",
    "Gramfort et al. 2013": "10.3389/fnins.2013.00267",
    "Hipp et al. 2012": "10.1038/nn.3101",
    "Khan et al. 2018": "10.1016/j.neuroimage.2018.02.018",
    "Liu et al. 2020": "10.1007/978-3-030-63823-8_42",
    "Liu et al. 2022": "10.1109/TBME.2022.3152413",
    "Maris and Oostenveld 2007": "10.1016/j.jneumeth.2007.03.024",
    "Nolte et al. 2008": "10.1103/PhysRevLett.100.234101",
    "Ossadtchi et al. 2018": "10.1016/j.neuroimage.2018.08.031",
    "Pascual-Marqui et al. 2011": "10.1098/rsta.2011.0081",
    "Pion-Tonachini et al. 2019": "10.1016/j.neuroimage.2019.05.026",
    "Richter et al. 2015": "10.1016/j.neuroimage.2015.04.040",
    "Schaefer et al. 2018": "10.1093/cercor/bhx179",
    "Taulu and Kajola 2005": "10.1063/1.1935742",
    "Tierney et al. 2021": "10.1016/j.neuroimage.2021.118484",
    "Treacher et al. 2021": "10.1016/j.neuroimage.2021.118402",
    "Van Veen et al. 1997": "10.1109/10.623056",
    "Timmerman and Kiers 2000": "10.1348/000711000159132",
    "Vinck et al. 2011": "10.1016/j.neuroimage.2011.01.055",
    "Wang et al. 2018": "10.1016/j.neuroimage.2018.01.056",
    "Westfall and Young 1993": "Resampling-Based Multiple Testing, Wiley, ISBN 978-0-471-55761-6",
    "Winkler et al. 2014": "10.1016/j.neuroimage.2014.01.060",
    "Zhong and Prentice 2008": "10.1093/biostatistics/kxn001",
    "Zhu 2020": "JYU Dissertations 305, ISBN 978-951-39-8348-2",
    "Zhu et al. 2019": "10.1109/ICASSP.2019.8682355",
    "Zhu et al. 2020a": "10.1016/j.neuroimage.2020.116924",
    "Zhu et al. 2020b": "10.1109/TNSRE.2019.2953971",
}
PARCEL_METHODS = {
    "pca": "its first principal component over all of a subject's data",
    "mean": "the mean of its sources",
    "center": "its centre vertex",
}
#: The factor from SI to the unit that a limit is quoted in.
UNITS = {"eeg": (1e6, "µV"), "mag": (1e15, "fT"), "grad": (1e13, "fT/cm")}


def write_methods(
    models: Sequence[Facts], subjects: Sequence[Facts], reports: Sequence[str], version: str
) -> tuple[list[str], list[tuple[str, str]]]:
    """A paragraph on the shared stages, one for each analysis, and the works that they cite.

    `reports` names each model's module, and `version` is netmodes' own.
    """
    shared = Declared(subjects[0]["settings"]).shared
    runs = [run for each in subjects for run in each["runs"]]
    sentences = [
        _data(shared, subjects, version),
        *cleaning_methods(shared.preprocess, runs),
        *_trials(shared, subjects),
        *_sources(shared, subjects),
        *_parcels(runs, models),
    ]
    paragraphs = [" ".join(sentences)]
    for report in sorted(dict.fromkeys(reports), key=lambda name: name.endswith("hypotheses")):
        own = [each for each, its in zip(models, reports, strict=True) if its == report]
        paragraphs.append(import_module(report).methods(Declared(own[0]["settings"]), own))
    paragraphs.append(f"{design_methods(models)} {whole_brain_methods(models)}".strip())
    paragraphs += [description_methods(models), connection_methods(models)]
    paragraphs += [robustness_methods(models), sensitivity_methods(models)]
    text = " ".join(paragraphs)
    return [each.strip() for each in paragraphs if each], [
        (name, doi) for name, doi in REFERENCES.items() if name in text
    ]


def _data(settings: SharedBlocks, subjects: Sequence[Facts], version: str) -> str:
    sensors = sorted({kind for each in subjects for run in each["runs"] for kind in run["sensors"]})
    data = and_list(kind.upper() for kind in sensors) if sensors else "Parcel time series"
    noun = "simulated subject" if any(each["is_simulated"] for each in subjects) else "subject"
    return (
        f"{data} of {count(len(subjects), noun)} were analysed with netmodes {version} and "
        f"MNE-Python (Gramfort et al. 2013), at {settings.preprocess.sfreq:g} Hz."
    )


def _trials(settings: SharedBlocks, subjects: Sequence[Facts]) -> Iterator[str]:
    rows = (each["row"] for each in subjects)
    counts = [n for row in rows for name, n in row.items() if name.startswith("Trials: ")]
    if not (counts and (epochs := settings.epochs)):
        return
    if epochs.shift:
        yield f"Event times were shifted by {1000 * epochs.shift:g} ms."
    types = {kind for each in subjects for run in each["runs"] for kind in run["channel_types"]}
    limits = [
        f"{most * UNITS[kind][0]:g} {UNITS[kind][1]}"
        for kind, most in epochs.reject.items()
        if kind in types
    ]
    rejected = f", and dropped above {and_list(limits)} peak to peak" if limits else ""
    yield (
        f"Trials were cut from {epochs.tmin:g} to {epochs.tmax:g} s{rejected}; each subject "
        f"had {number_range(counts)} in each condition."
    )


def _inverse(source: Source) -> str:
    if source.method == "lcmv":
        return (
            "an LCMV beamformer (Van Veen et al. 1997) of unit noise gain and "
            f"{source.lcmv_loading:.0%} diagonal loading, in the orientation of most power"
        )
    if source.method == "eloreta":
        return f"eLORETA (Pascual-Marqui et al. 2011) at λ² = {source.lambda2:.3g}"
    return f"minimum norm, at a depth weighting of {source.depth:g} and λ² = {source.lambda2:.3g}"


def _sources(settings: SharedBlocks, subjects: Sequence[Facts]) -> Iterator[str]:
    runs = [run for each in subjects for run in each["runs"] if run["head"]]
    if not runs:
        return
    source = settings.source
    n_template = sum(each["runs"][0]["head"]["is_template"] for each in subjects)
    cortex = "the fsaverage template" if n_template else "each subject's own anatomy"
    if 0 < n_template < len(subjects):
        cortex += f" for {n_template} of {len(subjects)} subjects, and else of their own anatomy"
    noises = Counter(run["head"]["noise"] for run in runs)
    noise = and_list(
        f"{name} ({count(number, 'run')})" if len(noises) > 1 else name
        for name, number in noises.most_common()
    )
    placed = "on" if source.method == "lcmv" else "normal to"
    layers = "three-layer" if any("eeg" in run["sensors"] for run in runs) else "single-layer"
    yield (
        f"Sources {placed} the cortex of {cortex} ({source.spacing} spacing) were estimated for "
        f"each run by {_inverse(source)}, with a {layers} boundary-element model and noise "
        f"covariance from {noise}."
    )
    yield from _heads(subjects)


def _heads(subjects: Sequence[Facts]) -> Iterator[str]:
    """Say in how many subjects a standard cap stood in, and in how many the template was scaled."""
    on_caps = sum(
        any(run["sensors"] == ["eeg"] and not run["head"]["is_measured"] for run in each["runs"])
        for each in subjects
    )
    if on_caps:
        yield (
            f"In {some_of(on_caps, len(subjects), 'subject')}, the electrodes' positions were "
            "those of a standard cap or montage, and not digitised."
        )
    scaled = [
        [run["head"] for run in each["runs"] if run["head"]["is_scaled"]] for each in subjects
    ]
    for is_measured, size in ((True, "digitised head"), (False, "standard cap")):
        if number := sum(any(h["is_measured"] == is_measured for h in own) for own in scaled):
            whom = some_of(number, len(subjects), "subject")
            yield f"In {whom}, the template was scaled to the size of the {size}."


def _parcels(runs: Sequence[Facts], models: Sequence[Facts]) -> Iterator[str]:
    on_parcels = [each["settings"] for each in models if "parcels" in each["settings"]]
    if not (on_parcels and any(run["head"] for run in runs)):
        return
    parcels = Declared(on_parcels[0]).shared.parcels
    parcel = f"parcel of {PurePath(parcels.atlas).name}"
    if parcels.atlas == DESIKAN:
        parcel = "Desikan-Killiany parcel (Desikan et al. 2006)"
    elif parcels.atlas in FETCHABLE:
        parcel = "parcel of {} ({})".format(*FETCHABLE[parcels.atlas])
    elif is_volume(parcels.atlas):
        yield (
            "The atlas, a volume in MNI space, was sampled between the white and pial surfaces of "
            "fsaverage5, and regions that lay mostly away from the cortex were left out."
        )
    yield f"Each {parcel} was represented by {PARCEL_METHODS[parcels.method]}."
