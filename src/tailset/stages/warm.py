"""Jobs forked from a process that has already imported pandas.

Importing costs each job half a second, a fifth of a nightly run in all. So on Linux `tailset run`
keeps a server, and a rule's command hands its order over and waits. Without the server (plain
snakemake, a cluster's nodes) the command does the work itself, with the same result.
"""

import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_VARIABLE = "TAILSET_WARM_SOCKET"


@contextmanager
def warm_server() -> Iterator[None]:
    """The server stops when its standard input closes, so it cannot outlive this process."""
    # Elsewhere, system libraries are not safe across a fork.
    if sys.platform != "linux":
        yield
        return
    with (
        socket.socket(socket.AF_UNIX) as listener,
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
    ):
        address = str(Path(folder) / "jobs")
        with suppress(OSError):  # Such as a path too long for a socket; jobs then start cold.
            listener.bind(address)
            listener.listen()
        command = [sys.executable, "-P", "-m", __name__, str(listener.fileno()), folder]
        with subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()]):
            listener.close()
            os.environ[_VARIABLE] = address
            try:
                yield
            finally:
                del os.environ[_VARIABLE]


def delegate(order_file: Path, threads: int) -> int | None:
    """Have the server run a job, and return its exit code; None if there is no server."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[_VARIABLE])
        except (KeyError, OSError):
            return None
        request = json.dumps([str(Path.cwd()), str(order_file), threads]).encode()
        socket.send_fds(connection, [request], [sys.stderr.fileno()])
        reply = connection.recv(1)
    return reply[0] if reply else 1


def _serve(
    listener: socket.socket, prepare: Callable[[], None], work: Callable[[Path, int], int]
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
        with listener.accept()[0] as connection:
            prepare()
            if os.fork() == 0:
                listener.close()
                _run_job(connection, work)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    # Waiting also adds the jobs' CPU time to the command's own.
    with suppress(ChildProcessError):
        while True:
            os.wait()


def _run_job(connection: socket.socket, work: Callable[[Path, int], int]) -> None:
    def stop_with_the_rules_command() -> None:
        connection.recv(1)
        os._exit(1)

    try:
        request, (log,), _, _ = socket.recv_fds(connection, 1 << 16, 1)
        folder, order_file, threads = json.loads(request)
        os.chdir(folder)
        os.dup2(log, sys.stdout.fileno())
        os.dup2(log, sys.stderr.fileno())
        threading.Thread(target=stop_with_the_rules_command, daemon=True).start()
        exit_code = work(Path(order_file), threads)
        sys.stderr.flush()
        connection.send(bytes([exit_code]))
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)


if __name__ == "__main__":
    from tailset.stages.execution import carry_out, prepare_process

    _serve(socket.socket(fileno=int(sys.argv[1])), prepare_process, carry_out)
    shutil.rmtree(sys.argv[2], ignore_errors=True)
    os._exit(0)
