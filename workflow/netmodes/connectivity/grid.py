"""Sliding windows over a span: the same for connectivity, spectra and stimulus features."""

import numpy as np

from netmodes.errors import InputError

#: A window with a smaller share of good samples than this is not used.
LEAST_GOOD = 0.5


class WindowGrid:
    """As many whole windows as fit: 512 s hold 510 windows of 3 s, 1 s apart."""

    def __init__(self, n_samples: int, sfreq: float, window: float, step: float) -> None:
        self.n_samples, self.length = n_samples, round(window * sfreq)
        self.window, self.step = window, step
        if self.length < 2 or step * sfreq < 1:
            raise InputError("window and step are in seconds, and must span at least a sample.")
        if self.length > n_samples:
            raise InputError(
                f"The window lasts {window:g} s but the data only {n_samples / sfreq:g} s. "
                "Shorten the window."
            )
        # Starts are rounded, so the last may lie just under half a sample beyond those that fit.
        count = int((n_samples - self.length + 0.499) / (step * sfreq)) + 1
        self.starts = np.round(np.arange(count) * step * sfreq).astype(int)
        self.centres = self.centres_of(count)

    def centres_of(self, count: int) -> np.ndarray:
        """The first `count` windows' centres, in seconds from the span's start."""
        return self.window / 2 + self.step * np.arange(count)

    def among_good(self, good: np.ndarray, first: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Each window's start once the bad samples are cut out of `good`, and whether it is usable.

        A window that loses samples takes as many from either side within its span, which starts at
        sample `first`. With fewer samples than the others, it would have a higher noise floor.
        """
        before = np.append(0, np.cumsum(good))
        starts, stops = before[first + self.starts], before[first + self.starts + self.length]
        lowest, highest = before[first], before[first + self.n_samples] - self.length
        is_usable = (stops - starts >= LEAST_GOOD * self.length) & (lowest <= highest)
        lacking = self.length - (stops - starts)
        return np.clip(starts - lacking // 2, lowest, max(lowest, highest)), is_usable

    def taper(self, name: str) -> np.ndarray:
        """The weights of a window's samples."""
        if name not in ("boxcar", "hamming"):
            raise InputError(f"Unknown taper '{name}'. Choose boxcar or hamming.")
        return np.hamming(self.length) if name == "hamming" else np.ones(self.length)
