"""Jobs forked from a process that has already imported pandas.

Importing costs each job half a second, a fifth of a nightly run in all. So on Linux `tailset run`
keeps a server, and a rule's command hands its arguments over and waits. Without the server (plain
snakemake, a cluster's nodes) the command does the work itself, with the same result.
"""

import os
import select
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tailset.core.machine import SERVER_VARIABLE

_SERVER = "tailset.runner.execution"


@contextmanager
def fork_server() -> Iterator[None]:
    """The server stops when its standard input closes, so it cannot outlive this process."""
    # Elsewhere, system libraries are not safe across a fork.
    if sys.platform != "linux" or os.environ.get(SERVER_VARIABLE) == "off":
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
        socket_number = listener.fileno()
        command = [sys.executable, "-P", "-m", _SERVER, str(socket_number), folder]
        # Large pages spare the jobs a quarter of their page faults.
        environment = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"} | dict(os.environ)
        # In a process group of its own, it does not hear Ctrl-C. Its jobs end with their commands.
        with subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            pass_fds=[socket_number],
            process_group=0,
            env=environment,
        ):
            listener.close()
            os.environ[SERVER_VARIABLE] = address
            try:
                yield
            finally:
                del os.environ[SERVER_VARIABLE]


def serve(prepare: Callable[[list[str]], None], work: Callable[[list[str]], int]) -> None:
    """The server's whole life. It does `prepare` for a job's arguments, and a fork does `work`."""
    listener = socket.socket(fileno=int(sys.argv[1]))
    while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
        # A command can be stopped before it has said what to do.
        with listener.accept()[0] as connection, suppress(OSError, ValueError):
            log, arguments = _request(connection)
            prepare(arguments)
            if os.fork() == 0:
                listener.close()
                _run_job(connection, log, partial(work, arguments))
            os.close(log)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    # Waiting also adds the jobs' CPU time to the command's own.
    with suppress(ChildProcessError):
        while True:
            os.wait()
    shutil.rmtree(sys.argv[2], ignore_errors=True)
    os._exit(0)


class _Request(NamedTuple):
    #: The file descriptor of the job's log.
    log: int
    arguments: list[str]


def _request(connection: socket.socket) -> _Request:
    """What a command asks for. Its working directory becomes the server's."""
    _, (log,), _, _ = socket.recv_fds(connection, 1, 1)
    with connection.makefile("rb") as stream:
        line = stream.readline()
    if not line.endswith(b"\n"):
        raise ValueError("the request is not whole")
    folder, *arguments = map(os.fsdecode, bytes.fromhex(line.decode()).split(b"\0"))
    os.chdir(folder)
    return _Request(log, arguments)


def _run_job(connection: socket.socket, log: int, job: Callable[[], int]) -> None:
    def stop_with_the_rules_command() -> None:
        connection.recv(1)
        os._exit(1)

    try:
        os.dup2(log, sys.stdout.fileno())
        os.dup2(log, sys.stderr.fileno())
        threading.Thread(target=stop_with_the_rules_command, daemon=True).start()
        exit_code = job()
        sys.stderr.flush()
        connection.send(bytes([exit_code]))
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)
