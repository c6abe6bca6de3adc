"""The data's rank, and a noise covariance that has the same."""

import logging
from collections.abc import Mapping

import mne
import numpy as np

from netmodes.errors import InputError, leave_out
from netmodes.study.channels import sensor_groups
from netmodes.study.recording import Recording

log = logging.getLogger(__name__)

#: Variances this far below the largest are float32 rounding in directions that were projected out.
EMPTY = 1e-11
#: The same for the rounding of 16-bit files, beside the largest correlated signal.
QUANTISED = 1e-7
#: Data of a lower rank than the first is refused, and than the second warned of.
FEWEST_SIGNALS, FEW_SIGNALS = 3, 16


def as_covariance(matrix: np.ndarray, names: list[str], n_samples: int) -> mne.Covariance:
    """MNE's object for a matrix that was estimated from `n_samples`."""
    return mne.Covariance(matrix, names, bads=[], projs=[], nfree=max(n_samples - 1, 1))


def _usual_noise(info: mne.Info, picks: list[int]) -> np.ndarray:
    """MNE's typical noise amplitude for each channel's type, which makes types comparable."""
    usual = {"grad": 5e-13, "mag": 20e-15, "eeg": 0.2e-6}
    return np.array([usual[kind] for kind in info.get_channel_types(picks)])


def _spectrum(info: mne.Info, covariance: np.ndarray, picks: list[int]) -> tuple[np.ndarray, ...]:
    unit = _usual_noise(info, picks)
    values, vectors = np.linalg.eigh(covariance[np.ix_(picks, picks)] / np.outer(unit, unit))
    return values[::-1], vectors[:, ::-1], unit


def _stated_rank(info: mne.Info, picks: list[int]) -> int:
    only = mne.pick_info(info, picks)
    return sum(
        mne.compute_rank(
            mne.make_ad_hoc_cov(only), rank="info", info=only, verbose="warning"
        ).values()
    )


def stated_rank(info: mne.Info) -> int:
    """What the header promises after SSS, projections and the average reference."""
    ranks = []
    for kind, picks in sensor_groups(info).items():
        most = len(picks) - 1 if kind == "eeg" else len(picks)  # the reference takes one
        ranks.append(min(_stated_rank(info, picks), most))
    return sum(ranks) or info["nchan"]


def data_rank(info: mne.Info, covariance: np.ndarray) -> dict[str, int]:
    """The directions that hold signal, for MEG and EEG; at most what SSS and projections leave."""
    ranks = {}
    for kind, picks in sensor_groups(info).items():
        values = _spectrum(info, covariance, picks)[0]
        ranks[kind] = min(int(np.sum(values > EMPTY * values[0])), _stated_rank(info, picks))
    return ranks


def require_independent_signals(info: mne.Info, covariance: np.ndarray, run: Recording) -> None:
    """With too few, every parcel is a mix of the same signals, and their edges mean nothing."""
    for kind, picks in sensor_groups(info).items():
        block = covariance[np.ix_(picks, picks)]
        size = np.sqrt(np.maximum(np.diag(block), 1e-300))
        values = np.linalg.eigvalsh(block / np.outer(size, size))
        rank = int(np.sum(values > QUANTISED * values[-1]))
        found = f"{run.path}: its {len(picks)} {kind.upper()} channels have a rank of only {rank}"
        if rank < FEWEST_SIGNALS:
            raise InputError(
                f"{found}, so they are copies of each other. Export the recording again, or "
                f"{leave_out(run.name)}."
            )
        if rank < min(FEW_SIGNALS, len(picks) / 2):
            log.warning("%s, which cannot tell the parcels apart.", found)


def noise_covariance(
    info: mne.Info,
    measured: mne.Covariance | None,
    data: mne.Covariance,
    ranks: Mapping[str, int],
    loading: float,
) -> mne.Covariance:
    """Noise for `info`'s good sensors, confined to the directions that the data still spans.

    That one step covers SSS, ICA, projections and references, ours or earlier ones. Sensors that
    `measured` lacks, such as EEG beside an empty room, get a diagonal.
    """
    groups = sensor_groups(info)
    order = sorted(pick for picks in groups.values() for pick in picks)
    noise = np.zeros((info["nchan"],) * 2)
    for kind, picks in groups.items():
        _, vectors, unit = _spectrum(info, data.data, picks)
        names = [info.ch_names[pick] for pick in picks]
        block = np.eye(len(picks))
        if measured is not None and names[0] in measured.ch_names:
            rows = [measured.ch_names.index(name) for name in names]
            block = measured.data[np.ix_(rows, rows)] / np.outer(unit, unit)
            for each in np.unique(unit):
                same = np.flatnonzero(unit == each)
                block[same, same] += loading * block[same, same].mean()
        elif measured is not None:
            log.warning("The empty room has no %s, which gets a diagonal covariance.", kind.upper())
        span = vectors[:, : ranks[kind]]
        block = span @ (span.T @ block @ span) @ span.T
        noise[np.ix_(picks, picks)] = block * np.outer(unit, unit)
    names = [info.ch_names[pick] for pick in order]
    return as_covariance(noise[np.ix_(order, order)], names, (measured or data)["nfree"])
