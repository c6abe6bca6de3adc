"""A process that runs one job's script after another, and so imports and compiles only once.

It is started as a file and imports nothing of ours, since each script finds its own library.
"""

import gc
import os
import runpy
import signal
import sys
import tempfile
import traceback
import warnings
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

#: Writing 5 here has Linux measure the peak of memory afresh.
PEAK_RESET = Path("/proc/self/clear_refs")


def run_script(script: str, temporary_folder: str | None) -> int:
    """Run a script as a new Python process would, and return its exit status."""
    path = list(sys.path)
    tempfile.tempdir = temporary_folder
    with suppress(OSError):  # elsewhere, a job's log gives the peak of the whole process
        PEAK_RESET.write_text("5")
    gc.disable()  # until the script's imports are done
    try:
        with warnings.catch_warnings():  # or one that an earlier job logged would be held back
            runpy.run_path(script, run_name="__main__")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(bool(stop.code))
    except Exception:
        traceback.print_exc()
        return 1
    finally:
        sys.path[:] = path
        sys.stdout.flush()
    return 0


def serve(connection: Connection) -> None:
    """Run the scripts that arrive, until the workflow ends."""
    with suppress(EOFError, ConnectionError):
        while True:
            job = connection.recv()
            connection.send(None)  # it has taken the job
            connection.send(run_script(*job))
            gc.collect()


if __name__ == "__main__":
    try:
        serve(Connection(int(sys.argv[1])))
    except KeyboardInterrupt:
        os._exit(128 + signal.SIGINT)
    os._exit(0)  # every job has closed its files, and taking the modules apart costs a second
