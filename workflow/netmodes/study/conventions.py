"""What we take from mne-bids, in one place, since it has no public names for these.

Its public ``read_raw_bids`` cannot serve. It opens KIT and 4D without their digitiser files, and
stops at tables that a spreadsheet saved. ``tests/study/test_against_mne_bids.py`` shows both, and
that we read everything else as it does.
"""

from mne_bids.copyfiles import _kit_marker_acq_label
from mne_bids.utils import _get_ch_type_mapping

#: MNE's type for each of BIDS' that mne-bids knows, such as ``VEOG``.
CHANNEL_TYPES: dict[str, str] = _get_ch_type_mapping(fro="bids", to="mne")


def marker_labels(run: str | None) -> list[str | None]:
    """The ``acq-`` labels of a KIT run's marker files: a lone one, and those before and after."""
    return [_kit_marker_acq_label(run, when) for when in (None, "pre", "post")]
