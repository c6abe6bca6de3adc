"""Which end of a connection leads, by the phase slope index (Nolte et al. 2008).

The sign of a lag at one frequency says nothing, since a dipole's polarity is arbitrary. A delay in
time also makes the lag grow with frequency, whatever the polarity.
"""

import numpy as np
import scipy

from netmodes.connectivity.wavelets import Wavelets

#: The window reaches this many of the wavelet's standard deviations beyond the network's times.
MARGIN = 4
#: The band reaches this many of its standard deviations in frequency to either side.
HALF_BAND = 1.5


def band_spectra(trials: np.ndarray, samples: np.ndarray, wavelet: Wavelets) -> np.ndarray:
    """Return (frequency, signal, signal) cross-spectra around the `samples` and the `wavelet`."""
    sigma, freq = wavelet.sigma[0], wavelet.freqs[0]
    margin = round(MARGIN * sigma * wavelet.sfreq)
    window = trials[..., max(samples[0] - margin, 0) : samples[-1] + margin + 1]
    step = wavelet.sfreq / window.shape[-1]
    reach = max(HALF_BAND / (2 * np.pi * sigma), 1.5 * step)
    return cross_spectra(window, wavelet.sfreq, freq - reach, freq + reach)


def cross_spectra(trials: np.ndarray, sfreq: float, fmin: float, fmax: float) -> np.ndarray:
    """Return the cross-spectra of (trial, signal, sample) under a Hann window, within a band."""
    n_samples = trials.shape[-1]
    freqs = scipy.fft.rfftfreq(n_samples, 1 / sfreq)
    tapered = (trials - trials.mean(axis=-1, keepdims=True)) * np.hanning(n_samples).astype("f4")
    bins = scipy.fft.rfft(tapered)[..., (freqs > max(fmin, 0)) & (freqs < fmax)].T
    return bins @ bins.conj().swapaxes(1, 2)


def phase_slope(spectra: np.ndarray) -> np.ndarray:
    """Return the (signal, signal) index, which is positive where the row's signal leads."""
    sizes = np.sqrt(np.diagonal(spectra, axis1=1, axis2=2).real)
    coherency = spectra / np.maximum(sizes[:, :, None] * sizes[:, None, :], 1e-30)
    return np.sum(coherency[:-1].conj() * coherency[1:], axis=0).imag
