"""Processes that are kept between jobs. Most jobs take less time than their imports would."""

import os
import subprocess
import sys
from multiprocessing import Pipe
from pathlib import Path
from queue import Empty, LifoQueue

#: Set it to give every job a new process, as jobs have on a cluster or under conda.
FRESH = "NETMODES_FRESH_PROCESSES"
#: Our own threads share out the work, so these libraries start none.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
#: glibc would hand freed arrays back at once, and fetch memory for the next ones in small pages.
KEEP_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",
}


class Worker:
    """One process of ``worker.py``."""

    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        program = Path(__file__).with_name("worker.py")
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", program, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=KEEP_MEMORY | dict(os.environ) | ONE_THREAD,
            )

    def take(self, script: str, temporary_folder: str | None) -> bool:
        """Hand it a script, and return whether it was alive to take it."""
        try:
            self.connection.send((script, temporary_folder))
            self.connection.recv()
        except (EOFError, ConnectionError):
            return False
        return True

    def wait(self) -> int:
        """Return the script's exit status; or the process's own, if it was killed meanwhile."""
        try:
            return int(self.connection.recv())
        except (EOFError, ConnectionError):
            return self.process.wait() or 1

    def stop(self) -> None:
        """End the process, by closing its connection."""
        self.connection.close()
        self.process.wait()


class Workers:
    """A pool of as many processes as jobs have run at once. Each job's thread calls `run`."""

    def __init__(self) -> None:
        self._idle: LifoQueue[Worker] = LifoQueue()

    def run(self, script: str, temporary_folder: str | None = None) -> None:
        """Run a script. A process in which a job has failed is not trusted with another."""
        worker = self._start(script, temporary_folder)
        if status := worker.wait():
            worker.stop()
            raise subprocess.CalledProcessError(status, script)
        self._idle.put(worker)

    def _start(self, script: str, temporary_folder: str | None) -> Worker:
        """Return the process that has the script. One that was killed while idle costs no job."""
        while True:
            try:
                worker = self._idle.get_nowait()
            except Empty:
                worker = Worker()
                worker.take(script, temporary_folder)  # if it cannot, its exit status says why
                return worker
            if worker.take(script, temporary_folder):
                return worker
            worker.stop()

    def stop(self) -> None:
        """End the idle processes, which at the end of a run are all of them."""
        while not self._idle.empty():
            self._idle.get().stop()
