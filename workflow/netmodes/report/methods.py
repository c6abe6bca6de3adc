"""The methods paragraphs, from the settings and from what the stages recorded."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import netmodes
from netmodes.config.analyses import Windowed
from netmodes.config.settings import TRIAL_ANALYSES, Settings
from netmodes.config.stages import Morlet

Facts = Mapping[str, Any]
REFERENCES = {
    "Colclough et al. 2015": "10.1016/j.neuroimage.2015.03.071",
    "Desikan et al. 2006": "10.1016/j.neuroimage.2006.01.021",
    "Gramfort et al. 2013": "10.3389/fnins.2013.00267",
    "Hipp et al. 2012": "10.1038/nn.3101",
    "Liu et al. 2020": "10.1007/978-3-030-63823-8_42",
    "Liu et al. 2022": "10.1109/TBME.2022.3152413",
    "Timmerman and Kiers 2000": "10.1348/000711000159132",
    "Vinck et al. 2011": "10.1016/j.neuroimage.2011.01.055",
    "Wang et al. 2018": "10.1016/j.neuroimage.2018.01.056",
    "Zhu 2020": "JYU Dissertations 305, ISBN 978-951-39-8348-2",
    "Zhu et al. 2019": "10.1109/ICASSP.2019.8682355",
    "Zhu et al. 2020a": "10.1016/j.neuroimage.2020.116924",
    "Zhu et al. 2020b": "10.1109/TNSRE.2019.2953971",
}
METRICS = {
    "wpli": "the weighted phase lag index (Vinck et al. 2011)",
    "wpli2_debiased": "the debiased squared weighted phase lag index (Vinck et al. 2011)",
    "pli": "the phase lag index",
    "plv": "the phase locking value",
    "coh": "coherence",
    "imcoh": "the magnitude of imaginary coherency",
}


def write_methods(
    settings: Settings, models: Sequence[Facts], subjects: Sequence[Facts]
) -> tuple[list[str], list[tuple[str, str]]]:
    """A paragraph on the shared stages, one for each analysis, and the works that they cite."""
    paragraphs = [" ".join([*_cleaning(settings, subjects), *_sources(settings, subjects)])]
    for kind in dict.fromkeys(each["kind"] for each in models):
        own = [each for each in models if each["kind"] == kind]
        paragraphs.append(ANALYSES[kind](settings, own))
    return paragraphs, [pair for pair in REFERENCES.items() if pair[0] in " ".join(paragraphs)]


def _and(items: Iterable[object]) -> str:
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def _cleaning(settings: Settings, subjects: Sequence[Facts]) -> Iterable[str]:
    clean = settings.preprocess
    sensors = sorted({kind for each in subjects for kind in each["sensors"]})
    data = _and(kind.upper() for kind in sensors) if sensors else "Parcel time series"
    yield (
        f"{data} of {len(subjects)} {'simulated ' * bool(settings.simulation)}subjects were "
        f"analysed with netmodes {netmodes.__version__} and MNE-Python (Gramfort et al. 2013), at "
        f"{clean.sfreq:g} Hz."
    )
    if sensors:
        edges = (
            ("high-pass", clean.l_freq),
            ("low-pass", clean.h_freq),
            *(("notch", f) for f in clean.notch),
        )
        if filters := [f"a {name} at {hertz:g} Hz" for name, hertz in edges if hertz]:
            unless = ", except where epochs already were" * any(
                each["epoched"] for each in subjects
            )
            yield f"They were filtered with zero phase, by {_and(filters)}{unless}."
        if lines := sorted({line for each in subjects for line in each.get("mains", ())}):
            yield f"Mains hum was removed at {_and(f'{line:g}' for line in lines)} Hz."
        yield (
            "Channels that were marked as bad or "
            f"flat{', noisy or unlike all others' * clean.detect_bads} were left out."
        )
    if "eeg" in sensors:
        yield "EEG was referenced to the average of the good channels."
    if any(each["used_ica"] for each in subjects):
        yield (
            f"Each continuous run was unmixed by FastICA into up to {clean.ica.n_components} "
            "components, and those that correlated with eye or heart signals at |r| ≥ "
            f"{clean.ica.threshold:g} were "
            f"removed{', or those listed by hand, where any were' * bool(clean.ica.exclude)}."
        )
    if "meg" in sensors and clean.jump:
        yield f"Data around magnetometer jumps above {clean.jump * 1e12:g} pT were discarded."
    if settings.runs(*TRIAL_ANALYSES) and (epochs := settings.epochs):
        counts = [
            n for each in subjects for name, n in each["row"].items() if name.startswith("Trials: ")
        ]
        kept = f"{min(counts)} to {max(counts)}" if min(counts) < max(counts) else counts[0]
        units = {"eeg": (1e6, "µV"), "mag": (1e15, "fT"), "grad": (1e13, "fT/cm")}
        limits = [
            f"{value * units[kind][0]:g} {units[kind][1]}" for kind, value in epochs.reject.items()
        ]
        rejected = f", and dropped above {_and(limits)} peak to peak" if limits else ""
        if epochs.shift:
            yield f"Event times were shifted by {1000 * epochs.shift:g} ms."
        yield (
            f"Trials were cut from {epochs.tmin:g} to {epochs.tmax:g} s{rejected}; each subject "
            f"had {kept} in each condition."
        )


def _sources(settings: Settings, subjects: Sequence[Facts]) -> Iterable[str]:
    if not (noises := sorted({kind for each in subjects for kind in each["noise"]})):
        return
    source, parcels = settings.source, settings.parcels
    anatomies = {each["on_template"] for each in subjects}
    cortex = " or ".join(
        "the fsaverage template" if each else "each subject's own anatomy"
        for each in sorted(anatomies)
    )
    layers = "three-layer" if any("eeg" in each["sensors"] for each in subjects) else "single-layer"
    yield (
        f"Sources normal to the cortex of {cortex} ({source.spacing} spacing) were estimated for "
        f"each run by minimum norm, with a {layers} boundary-element model, depth weighting of "
        f"{source.depth:g}, λ² = {source.lambda2:.3g}, and noise covariance from "
        f"{' or '.join(noises)}."
    )
    if settings.analyses != ["fourier_ica"]:
        atlas = (
            "Desikan-Killiany parcel (Desikan et al. 2006)"
            if parcels.atlas == "aparc"
            else f"parcel of {parcels.atlas}"
        )
        how = (
            "its first principal component over all of a subject's data"
            if parcels.method == "pca"
            else "its centre vertex"
        )
        yield f"Each {atlas} was represented by {how}."


def _wavelets(block: Morlet) -> str:
    return (
        f"Morlet wavelets at {block.n_freqs} frequencies from {block.fmin:g} to {block.fmax:g} Hz "
        f"({block.cycles[0]:g} to {block.cycles[1]:g} cycles)"
    )


def _windows(block: Windowed) -> str:
    return (
        f"{METRICS[block.metric]} in {block.taper.capitalize()} windows of {block.window:g} s, "
        f"{block.step:g} s apart, from {_wavelets(block)}"
    )


def _model(settings: Settings, models: Sequence[Facts]) -> str:
    fit = settings.decomposition
    ranks = _and(
        f"{each['rank']}" + (f" for {each['name']}" if len(models) > 1 else "") for each in models
    )
    choice = (
        f"chosen among 1 to {fit.max_rank} by DIFFIT (Timmerman and Kiers 2000)"
        if fit.rank == "auto"
        else "fixed in advance"
    )
    solver = (
        "tensorly's HALS"
        if fit.solver == "tensorly"
        else f"HALS on a compressed tensor, then {fit.polish_iter} iterations on the full one"
    )
    if fit.center and fit.solver != "tensorly":
        solver += ", with a ridge penalty on the components' sizes"
    centred = ", each less its time mean so that time courses could be negative," * fit.center
    return (
        f"The tensors{centred} were joined in time and factored by nonnegative CP ({solver}; best "
        f"of {fit.repeats} random starts, stopped at a change in fit below {fit.tol:g} or after "
        f"{fit.max_iter} iterations). The rank, {ranks}, was {choice}."
    )


def _test(settings: Settings, unit: str) -> str:
    test = settings.statistics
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


def _task(settings: Settings, models: Sequence[Facts]) -> str:
    block = settings.connectivity
    drawn = {"all": "", "equal": " (equally many for every subject)"}.get(
        str(block.n_trials), f" ({block.n_trials}, drawn at random)"
    )
    return (
        f"{_evoked(block.subtract_evoked)}Following Zhu et al. 2020a, coupling across "
        f"trials{drawn} was measured by {METRICS[block.metric]}, from {_wavelets(block)}, every "
        f"{1000 * block.decim / settings.preprocess.sfreq:.3g} ms. {_networks(settings, models)}"
        f"{_model(settings, models)} {_test(settings, 'subject')}"
    )


def _evoked(is_subtracted: bool) -> str:
    text = "Each subject's mean trial of a condition was subtracted from its trials. "
    return text if is_subtracted else ""


def _networks(settings: Settings, models: Sequence[Facts]) -> str:
    if not (tested := [each for each in models if each.get("is_tested")]):
        return ""
    return (
        "To find networks, each subject's values were smoothed over time and frequency and "
        "compared with their mean over time, and each edge's t-value across subjects was computed. "
        "At each time and frequency, the root sum of squares of the edges' t-values beyond a "
        f"threshold was tested against its maximum in {tested[0]['n_surrogates']} surrogates in "
        "which each subject was shifted circularly, in both directions and stepping down, at a "
        f"family-wise α of {settings.statistics.alpha:g}. Times within two standard deviations of "
        "a wavelet from the data's ends were left out. Edges were bundled by their cross-talk "
        "(after Wang et al. 2018). A network was called evoked if less than half of its effect "
        "remained without the mean trial. "
    )


def _contrasts(settings: Settings, models: Sequence[Facts]) -> str:
    pairs = _and(
        f"{' and '.join(c.conditions)} (rank {m['rank']})"
        for c, m in zip(settings.contrasts, models, strict=True)
    )
    networks = ""
    if tested := [each for each in models if each.get("is_tested")]:
        networks = (
            "Networks were found as for one condition, but in the subjects' differences, against "
            f"{tested[0]['n_surrogates']} flips of their signs. "
        )
    return (
        f"To compare {pairs}, trial counts were equalised within subjects by a random draw. "
        f"{networks}One model was fitted to both conditions in the same way. Differences in "
        f"time courses were tested by up to {settings.statistics.n_surrogates} sign flips within "
        "subjects, with the maximum statistic over times and components at α = "
        f"{settings.statistics.alpha:g}."
    )


def _feature_test(settings: Settings, models: Sequence[Facts], as_paper: bool) -> str:
    test = settings.statistics
    made = "circular shifts" if test.surrogate == "shift" else "phase randomisations"
    null = (
        f"t-tested against the 95th percentiles of up to {test.n_surrogates} {made} of each time "
        "course"
        if as_paper
        else (
            f"tested against up to {test.n_surrogates} {made} of the features, with the maximum "
            "statistic over components and features"
        )
    )
    return (
        f"Correlations of the time courses with {_and(models[0]['features'])} were {null} (α = "
        f"{test.alpha:g})."
    )


def _naturalistic(settings: Settings, models: Sequence[Facts]) -> str:
    return (
        f"Following Zhu et al. 2020b, coupling was measured by {_windows(settings.naturalistic)}, "
        f"and averaged over any repeats of the stimulus. {_model(settings, models)} "
        f"{_feature_test(settings, models, settings.statistics.correction == 'paper')}"
    )


def _coupled(settings: Settings, models: Sequence[Facts]) -> str:
    used, test = models[0], settings.statistics
    groups = _and(f"{name} (n = {size})" for name, size in used["groups"].items())
    return (
        f"Following Liu et al. 2022, coupling was measured by {_windows(settings.coupled)}. The "
        f"tensors of the groups {groups} were factored by a coupled nonnegative four-way CP of "
        f"rank {used['rank']}, with {used['shared_spectral']} spectra and "
        f"{used['shared_spatial']} edge maps shared. The unshared networks of "
        f"{settings.coupled.repeats} runs were clustered by k-means. Group differences were "
        f"tested on a CP model of all subjects (rank {used['pooled_rank']}) that was blind to the "
        f"groups, by up to {test.n_surrogates} permutations of the labels with the maximum "
        f"statistic (α = {test.alpha:g})."
    )


def _change_points(settings: Settings, models: Sequence[Facts]) -> str:
    block, test = settings.change_points, settings.statistics
    kept = (
        f"The {block.keep:.0%} of points that were found most often were kept."
        if test.correction == "paper"
        else (
            "The point found most often was kept at each step that exceeded stationary noise (χ² "
            f"approximation, α = {test.alpha:g} over all times)."
        )
    )
    return (
        "Following Liu et al. 2020, the phase lag index across trials was computed between "
        f"{block.nodes} from the analytic signal at {block.fmin:g} to {block.fmax:g} Hz, averaged "
        f"over subjects, and segmented by stepwise HOSVD at {block.n_thresholds} thresholds. "
        f"{kept}"
    )


def _induced(settings: Settings, models: Sequence[Facts]) -> str:
    return (
        f"{_evoked(settings.induced.subtract_evoked)}Following Zhu et al. 2019, each trial's "
        f"amplitude at the {settings.induced.nodes} was taken from {_wavelets(settings.induced)}. "
        f"{_model(settings, models)} {_test(settings, 'trial')}"
    )


def _fourier_ica(settings: Settings, models: Sequence[Facts]) -> str:
    block = settings.fourier_ica
    return (
        f"Following Zhu 2020, each subject's source spectra from {block.fmin:g} to {block.fmax:g} "
        f"Hz (Hamming windows of {block.window:g} s, {block.step:g} s apart) were reduced to "
        f"{block.n_components} dimensions and unmixed by complex FastICA. {block.repeats} runs "
        f"were clustered as in ICASSO, keeping Iq > {block.min_stability:g}. "
        f"{_feature_test(settings, models, False)} Significant components' maps were clustered by "
        "k-means, with k by description length, and clusters with half the subjects or more were "
        "kept."
    )


def _envelope_pca(settings: Settings, models: Sequence[Facts]) -> str:
    block, test = settings.envelope_pca, settings.statistics
    correction = (
        "symmetric orthogonalisation (Colclough et al. 2015)"
        if block.leakage == "symmetric"
        else "pairwise orthogonalisation (Hipp et al. 2012)"
    )
    return (
        f"Following Zhu 2020, Hilbert envelopes at {block.fmin:g} to {block.fmax:g} Hz were "
        f"correlated after {correction}, over whole spans and in windows of {block.window:g} s, "
        f"{block.step:g} s apart. Principal components over subjects and spans were compared with "
        f"{block.n_surrogates} surrogates. Scores were compared between {_and(block.conditions)} "
        f"by up to {test.n_surrogates} sign flips within subjects, with the maximum statistic "
        f"over components (α = {test.alpha:g})."
    )


ANALYSES = {
    "task": _task,
    "contrasts": _contrasts,
    "naturalistic": _naturalistic,
    "coupled": _coupled,
    "change_points": _change_points,
    "induced": _induced,
    "fourier_ica": _fourier_ica,
    "envelope_pca": _envelope_pca,
}
