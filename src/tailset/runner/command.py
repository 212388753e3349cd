"""What a rule's command does: hand its job to the fork server, or else carry it out.

A nightly run starts this for every job, so it imports next to nothing.
"""

import os
import signal
import socket
import sys
import threading
import time

from tailset.core.machine import SCHEDULER_VARIABLE, SERVER_VARIABLE


def execute(arguments: list[str]) -> int:
    """Run the job of a rule's command: its threads, then its named paths. Returns the exit code."""
    # Ctrl-C ends a job at once and without a traceback. Every file is whole or absent.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _stop_with_scheduler()
    exit_code = _delegate(arguments)
    if exit_code is None:
        from tailset.runner.execution import carry_out, prepare_process

        prepare_process()
        return carry_out(arguments)
    return exit_code


def _delegate(arguments: list[str]) -> int | None:
    """Have the server run a job, and return its exit code; None if there is no server."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[SERVER_VARIABLE])
        except (KeyError, OSError):
            return None
        socket.send_fds(connection, [b"."], [sys.stderr.fileno()])
        request = b"\0".join(map(os.fsencode, [os.getcwd(), *arguments]))  # noqa: PTH109
        connection.sendall(request.hex().encode() + b"\n")
        reply = connection.recv(1)
    return reply[0] if reply else 1


def _stop_with_scheduler() -> None:
    """End at once if Snakemake is killed, so that no orphan writes into the next run's files."""
    scheduler = int(os.environ.get(SCHEDULER_VARIABLE, os.getppid()))

    def watch() -> None:
        while os.getppid() == scheduler:
            time.sleep(0.05)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
