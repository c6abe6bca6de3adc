"""Files that several jobs would each compute alike. The first makes one, and the others link it."""

import fcntl
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from netmodes import disk
from netmodes.provenance.ledger import SHARED, checksum_of

log = logging.getLogger(__name__)


class SharedFiles:
    """Within one folder of `results`, among jobs with the same `basis`: code, inputs, versions."""

    def __init__(self, results: Path, basis: Any) -> None:
        self.folder, self.basis = results / SHARED, basis

    def make(self, made_from: Any, target: Path, write: Callable[[Path], None]) -> None:
        """Have ``write(target)`` make the file, unless a job has done so from the same values."""
        known = self.folder / checksum_of([self.basis, made_from])
        self.folder.mkdir(exist_ok=True)
        with known.with_suffix(".lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX)
            except OSError as error:
                log.info("There are no file locks (%s), so jobs may repeat work.", error.strerror)
            if known.exists():
                log.info("%s is the same as another subject's.", target.name)
                disk.link(known, target)
                return
            write(target)
            draft = known.with_suffix(f".{os.urandom(4).hex()}")
            disk.link(target, draft)
            draft.replace(known)
