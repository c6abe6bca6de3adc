"""Find channels that are flat for a part of a run, as when a lead comes off or an input clips."""

import numpy as np

from netmodes.study.formats import Data, is_epoched

FLAT_CHANNEL = "a flat channel"
WINDOW_SECONDS = 0.5
#: A channel is flat if it moves by this share of its own most, and of the median channel's.
FLAT = 0.01
#: If more than this share of the channels is flat at once, the time is left out and not they.
MANY = 0.25
#: A channel that is flat for more than this share of the run is bad. Less is cheaper to cut out.
LONG = 0.05


class FlatSpells:
    """When each channel is flat. The `data` must not be filtered yet, which would fill that in."""

    def __init__(self, data: Data) -> None:
        self.names, kinds = data.ch_names, np.array(data.get_channel_types())
        if is_epoched(data):
            self.lengths = np.ones(len(data), int)
            moves = np.transpose([np.abs(np.diff(trial)).mean(axis=1) for trial in data._data])
        else:
            length = round(WINDOW_SECONDS * data.info["sfreq"])
            starts = np.arange(0, max(data.n_times - length, 0) + 1, length)
            self.lengths = np.diff(starts, append=data.n_times)
            steps = (np.abs(np.diff(row, append=row[-1])) for row in data._data)
            moves = np.array([np.add.reduceat(each, starts) for each in steps]) / self.lengths
        #: (channel, window), where a trial is one window.
        self.is_flat = np.zeros(moves.shape, bool)
        for kind in {"eeg", "mag", "grad"}.intersection(kinds):
            own = moves[kinds == kind]
            usual = np.minimum(own.max(axis=1, keepdims=True), np.median(own, axis=0))
            self.is_flat[kinds == kind] = own < FLAT * usual

    def long_ones(self, bads: list[str], is_bad: np.ndarray) -> dict[str, str]:
        """Return the channels beside `bads` that are flat for long, outside the mask `is_bad`."""
        is_flat = self._of_good(bads, is_bad)
        few = is_flat.mean(axis=0) <= MANY
        shares = (is_flat & few).mean(axis=1)
        good = [name for name in self.names if name not in bads]
        return {
            name: f"flat for {share:.0%} of the run"
            for name, share in zip(good, shares, strict=True)
            if share > LONG
        }

    def mask(self, bads: list[str], is_bad: np.ndarray) -> np.ndarray:
        """Return the samples or trials outside `is_bad` where a channel beside `bads` is flat."""
        return np.repeat(self._of_good(bads, is_bad).any(axis=0), self.lengths)

    def _of_good(self, bads: list[str], is_bad: np.ndarray) -> np.ndarray:
        starts = np.cumsum(self.lengths) - self.lengths
        is_good = ~np.logical_and.reduceat(is_bad, starts)
        return self.is_flat[~np.isin(self.names, bads)] & is_good
