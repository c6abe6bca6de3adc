"""The methods text, from the records of the results that it describes and never from the config."""

from collections.abc import Iterator, Sequence
from importlib import import_module

from netmodes.config.declared import Declared
from netmodes.config.shared import SharedBlocks
from netmodes.config.stages import Ica, Preprocess, Source
from netmodes.errors import number_range
from netmodes.report.connection_text import connection_methods
from netmodes.report.phrases import Facts, and_list

REFERENCES = {
    "Colclough et al. 2015": "10.1016/j.neuroimage.2015.03.071",
    "Desikan et al. 2006": "10.1016/j.neuroimage.2006.01.021",
    "Ewald et al. 2014": "10.1016/j.neuroimage.2014.07.011",
    "Gramfort et al. 2013": "10.3389/fnins.2013.00267",
    "Hipp et al. 2012": "10.1038/nn.3101",
    "Liu et al. 2020": "10.1007/978-3-030-63823-8_42",
    "Liu et al. 2022": "10.1109/TBME.2022.3152413",
    "Nolte et al. 2008": "10.1103/PhysRevLett.100.234101",
    "Ossadtchi et al. 2018": "10.1016/j.neuroimage.2018.08.031",
    "Pascual-Marqui et al. 2011": "10.1098/rsta.2011.0081",
    "Pion-Tonachini et al. 2019": "10.1016/j.neuroimage.2019.05.026",
    "Taulu and Kajola 2005": "10.1063/1.1935742",
    "Treacher et al. 2021": "10.1016/j.neuroimage.2021.118402",
    "Van Veen et al. 1997": "10.1109/10.623056",
    "Timmerman and Kiers 2000": "10.1348/000711000159132",
    "Vinck et al. 2011": "10.1016/j.neuroimage.2011.01.055",
    "Wang et al. 2018": "10.1016/j.neuroimage.2018.01.056",
    "Winkler et al. 2014": "10.1016/j.neuroimage.2014.01.060",
    "Zhong and Prentice 2008": "10.1093/biostatistics/kxn001",
    "Zhu 2020": "JYU Dissertations 305, ISBN 978-951-39-8348-2",
    "Zhu et al. 2019": "10.1109/ICASSP.2019.8682355",
    "Zhu et al. 2020a": "10.1016/j.neuroimage.2020.116924",
    "Zhu et al. 2020b": "10.1109/TNSRE.2019.2953971",
}
CLASSIFIERS = {
    "ICLabel": "ICLabel (Pion-Tonachini et al. 2019)",
    "MEGnet": "MEGnet (Treacher et al. 2021)",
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
    sentences = [*_cleaning(shared, subjects, version), *_trials(shared, subjects)]
    paragraphs = [" ".join([*sentences, *_sources(shared, subjects, models)])]
    for report in dict.fromkeys(reports):
        own = [each for each, its in zip(models, reports, strict=True) if its == report]
        paragraphs.append(import_module(report).methods(Declared(own[0]["settings"]), own))
    paragraphs.append(connection_methods(models))
    text = " ".join(paragraphs)
    return [each for each in paragraphs if each], [
        (name, doi) for name, doi in REFERENCES.items() if name in text
    ]


def _any(subjects: Sequence[Facts], fact: str) -> bool:
    return any(each[fact] for each in subjects)


def _cleaning(settings: SharedBlocks, subjects: Sequence[Facts], version: str) -> Iterator[str]:
    clean = settings.preprocess
    sensors = sorted({kind for each in subjects for kind in each["sensors"]})
    data = and_list(kind.upper() for kind in sensors) if sensors else "Parcel time series"
    people = "simulated subjects" if _any(subjects, "is_simulated") else "subjects"
    yield (
        f"{data} of {len(subjects)} {people} were analysed with netmodes {version} and "
        f"MNE-Python (Gramfort et al. 2013), at {clean.sfreq:g} Hz."
    )
    if sensors:
        if _any(subjects, "maxwell"):
            duration = clean.maxwell.st_duration
            temporal = f", with its temporal extension over {duration:g} s" if duration else ""
            yield (
                "Raw MEGIN recordings and any empty rooms were Maxwell-filtered (Taulu and Kajola "
                f"2005){temporal}, which rebuilt their bad channels."
            )
        yield from _filters(clean, subjects)
        yield _bad_channels(clean, subjects)
    if "eeg" in sensors:
        yield "EEG was referenced to the average of the good channels."
    if _any(subjects, "used_ica"):
        yield from _components(clean.ica, subjects)
    if "meg" in sensors and clean.jump:
        yield f"Data around magnetometer jumps above {clean.jump * 1e12:g} pT were discarded."
    if _any(subjects, "sought_loud"):
        yield (
            "Spans or trials in which a channel's slow, fast or total amplitude far exceeded its "
            "median were discarded, by limits from each run's own data."
        )


def _components(ica: Ica, subjects: Sequence[Facts]) -> Iterator[str]:
    classifiers = sorted({name for each in subjects for name in each["classifiers"]})
    ways = ["extended infomax, from 1 Hz up to 100 Hz,"] if classifiers else []
    if _any(subjects, "used_fastica"):
        ways.append("FastICA")
    way = " or else ".join(ways)
    yield f"Each run was unmixed by {way} into up to {ica.n_components} components."
    kinds = "eyes, heart, muscle or a single channel" if ica.muscle else "eyes or heart"
    listed = ", or those that the config listed" if _any(subjects, "ica_listed") else ""
    yield (
        f"Those that correlated with eye or heart signals at |r| ≥ {ica.threshold:g}, or had the "
        f"map, spectrum and waveform of {kinds}, were removed{listed}."
    )
    if classifiers:
        cited = and_list(CLASSIFIERS[name] for name in classifiers)
        yield f"So were those that {cited} took for such with a probability of {ica.probability:g}."


def _filters(clean: Preprocess, subjects: Sequence[Facts]) -> Iterator[str]:
    edges = [("high-pass", clean.l_freq), ("low-pass", clean.h_freq)]
    edges += [("notch", hertz) for hertz in clean.notch]
    if filters := [f"a {name} at {hertz:g} Hz" for name, hertz in edges if hertz]:
        unless = ", except where epochs already were" if _any(subjects, "epoched") else ""
        yield f"They were filtered with zero phase, by {and_list(filters)}{unless}."
    if lines := sorted({line for each in subjects for line in each["mains"]}):
        yield f"Mains hum was removed at {and_list(f'{line:g}' for line in lines)} Hz."


def _bad_channels(clean: Preprocess, subjects: Sequence[Facts]) -> str:
    kinds = "flat, noisy or unlike all others" if clean.detect_bads else "flat"
    if not _any(subjects, "n_bad_channels"):
        return f"No channel was marked as bad or found to be {kinds}."
    channels = f"Channels that were marked as bad or found to be {kinds}"
    if not _any(subjects, "interpolated"):
        return f"{channels} were left out."
    text = f"{channels} were, if EEG, interpolated by spherical splines"
    if _any(subjects, "noise"):
        return f"{text} for use at the sensors. Sources were estimated from the good channels."
    return f"{text}, and otherwise left out."


def _trials(settings: SharedBlocks, subjects: Sequence[Facts]) -> Iterator[str]:
    rows = (each["row"] for each in subjects)
    counts = [n for row in rows for name, n in row.items() if name.startswith("Trials: ")]
    if not (counts and (epochs := settings.epochs)):
        return
    if epochs.shift:
        yield f"Event times were shifted by {1000 * epochs.shift:g} ms."
    limits = [f"{most * UNITS[k][0]:g} {UNITS[k][1]}" for k, most in epochs.reject.items()]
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


def _sources(
    settings: SharedBlocks, subjects: Sequence[Facts], models: Sequence[Facts]
) -> Iterator[str]:
    if not (noises := sorted({kind for each in subjects for kind in each["noise"]})):
        return
    source = settings.source
    cortex = " or ".join(
        "the fsaverage template" if on_template else "each subject's own anatomy"
        for on_template in sorted({each["on_template"] for each in subjects})
    )
    placed = "on" if source.method == "lcmv" else "normal to"
    layers = "three-layer" if any("eeg" in each["sensors"] for each in subjects) else "single-layer"
    yield (
        f"Sources {placed} the cortex of {cortex} ({source.spacing} spacing) were estimated for "
        f"each run by {_inverse(source)}, with a {layers} boundary-element model and noise "
        f"covariance from {' or '.join(noises)}."
    )
    if _any(subjects, "is_scaled"):
        yield "The template was scaled to heads whose digitised size differed from its own."
    if on_parcels := [each["settings"] for each in models if "parcels" in each["settings"]]:
        parcels = Declared(on_parcels[0]).shared.parcels
        parcel = f"parcel of {parcels.atlas}"
        if parcels.atlas == "aparc":
            parcel = "Desikan-Killiany parcel (Desikan et al. 2006)"
        how = "its centre vertex"
        if parcels.method == "pca":
            how = "its first principal component over all of a subject's data"
        yield f"Each {parcel} was represented by {how}."
