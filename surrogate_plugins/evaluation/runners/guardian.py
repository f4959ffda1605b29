"""Ending a worker with all that it started, even after our own process was killed.

The guardian is this file run as a script, so it imports nothing of the package. It is a process
because a thread in the worker would never run while a simulation holds the interpreter's lock.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import psutil


def end_family(worker: psutil.Process) -> None:
    """Kill a worker, its descendants, and the orphans that remain in its process group."""
    if not worker.is_running() and psutil.pid_exists(worker.pid):
        return  # its number has gone to a stranger
    family = [worker]
    with suppress(psutil.Error):
        family += worker.children(recursive=True)
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(worker.pid, signal.SIGKILL)
    for member in family:
        with suppress(psutil.Error):
            member.kill()


class Guardian:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def watch(self, pid: int) -> None:
        # Should someone have killed the guardian, the run is still worth continuing.
        with suppress(BrokenPipeError):
            if self._process.stdin is not None:
                self._process.stdin.write(b"%d\n" % pid)

    def dismiss(self) -> None:
        self._process.kill()
        self._process.communicate()


def _guard(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    workers = []

    def listen() -> None:
        for line in sys.stdin:
            with suppress(psutil.Error):
                workers.append(psutil.Process(int(line)))

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    # Forked workers keep our input open, so its end alone does not show the parent's death.
    while listener.is_alive() and (sys.platform == "win32" or os.getppid() == parent):
        listener.join(0.2)
    listener.join(0.1)
    for worker in workers:
        end_family(worker)
    os._exit(0)


if __name__ == "__main__":
    _guard(int(sys.argv[1]))
