import numpy as np
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from netmodes.sensors.spectra import mean_spectra


@given(st.integers(1, 4), st.integers(1, 3), st.integers(4, 60), st.integers(0, 99))
def test_the_mean_spectrum_is_scipys(n_segments, n_channels, length, seed):
    segments = np.random.default_rng(seed).normal(5, 1, (n_segments, n_channels, length))
    freqs, power = scipy.signal.periodogram(segments, 250, "hann")
    ours = mean_spectra(segments, 250)
    np.testing.assert_allclose(ours[0], freqs)
    np.testing.assert_allclose(ours[1], power.mean(axis=0), rtol=1e-8, atol=1e-16)
