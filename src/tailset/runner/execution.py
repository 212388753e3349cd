"""Carrying out one job, as a process of its own."""

import ctypes
import gc
import importlib
import os
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from tailset.core.errors import TailsetError, storage_error
from tailset.core.machine import usable_cpus
from tailset.runner import fork_server, receipts
from tailset.storage.files import checksum, json_checksum, read_json, write_json
from tailset.storage.layout import Layout

if TYPE_CHECKING:
    from tailset.study.schema import Study

_Paths = dict[str, list[Path]]
# The parameters of mallopt, as glibc's malloc.h numbers them.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8


def prepare_process() -> None:
    """What every job does first."""
    # Parallel work is across assets. A threaded BLAS would oversubscribe, and round differently.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # A job is short and its garbage is arrays; collecting cycles mostly rescans the imports.
    gc.set_threshold(200_000)
    _keep_freed_memory()
    for module in ("pyarrow.dataset", "tailset.runner.job", "tailset.storage.grid_files"):
        importlib.import_module(module)
    gc.freeze()


@cache
def prepare_server() -> None:
    """Also what only some jobs need, since the server does it once for all of them."""
    prepare_process()
    for module in ("scipy.special", "tailset.runner.specs"):
        importlib.import_module(module)
    # Numba fills its tables of types and functions before it loads the first kernel.
    importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()


def prepare_fork(arguments: list[str]) -> None:
    """Load a job's study, code and kernels in the server, where the next batch finds them too."""
    gc.disable()
    prepare_server()
    # The job itself meets the same error, and reports it.
    with suppress(Exception):
        command = _parse(arguments)
        _study(command.layout.root)
        _load_stage(read_json(command.spec)["spec"]["stage"])
    gc.freeze()
    gc.enable()


@cache
def _load_stage(stage: str) -> None:
    from tailset.runner.specs import module_of

    module = importlib.import_module(module_of(stage))
    if hasattr(module, "load_kernels"):
        module.load_kernels()


@cache
def _study(root: Path) -> "Study":
    from tailset.runner.plan import Plan

    return Plan.load(root).study


def _keep_freed_memory() -> None:
    """Each series needs the same large arrays. By default glibc hands them back to the system
    every time, and mapping them again costs a fifth of a nightly run."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 128 << 20)
        mallopt(_M_ARENA_MAX, 1)  # Those limits do not hold for a thread's own heap.


class _Command(NamedTuple):
    """What a rule's command says."""

    threads: int
    spec: Path
    layout: Layout
    inputs: _Paths
    outputs: _Paths


def _parse(arguments: list[str]) -> _Command:
    paths: dict[str, _Paths] = {"input": {}, "output": {}}
    for argument in arguments[1:]:
        key, _, path = argument.partition("=")
        side, _, name = key.partition(".")
        paths[side].setdefault(name, []).append(Path(path))
    (spec,) = paths["input"].pop("spec")
    layout = Layout.of_spec(spec)
    os.environ["TAILSET_SPARE_CACHE"] = str(layout.work("cache").absolute())
    threads = min(int(arguments[0]), usable_cpus())
    return _Command(threads, spec, layout, paths["input"], paths["output"])


def carry_out(arguments: list[str]) -> int:
    """Run a job and return its exit code. The cause of a failure goes to logs/failure.json."""
    command = _parse(arguments)
    layout, name = command.layout, command.spec.stem
    try:
        _run(command)
    except TailsetError as error:
        return _report(layout, error)
    except Exception as error:
        if isinstance(error, OSError) and (known := storage_error(error)):
            return _report(layout, known)
        message = f"the job {name} failed unexpectedly: see {layout.log(name).absolute()}."
        _report(layout, TailsetError(message))
        raise
    return 0


def _run(command: _Command) -> None:
    from tailset.runner.job import Job
    from tailset.runner.specs import module_of, restricted
    from tailset.runner.user_files import check_unchanged

    layout, name = command.layout, command.spec.stem
    spec = read_json(command.spec)["spec"]
    job = Job(
        name,
        restricted(_study(layout.root), list(spec["settings"])),
        layout,
        command.inputs,
        command.outputs,
        tuple(spec["batch"]),
        command.threads,
        spec["code"],
    )
    job.say("started")
    started = time.perf_counter()
    layout.receipt(name).unlink(missing_ok=True)
    inputs = {path for paths in command.inputs.values() for path in paths}
    read = {layout.name_of(path): checksum(path) for path in sorted(inputs)}
    importlib.import_module(module_of(spec["stage"])).run(job)
    check_unchanged(spec["files"])
    written = []
    for output, files in command.outputs.items():
        if layout.is_index(files[0]):
            written += receipts.write_index(layout, files[0], job.index(output))
        written += [receipts.entry_for(layout, path) for path in files]
    receipts.write_receipt(layout, name, receipts.Receipt(json_checksum(spec), read, written))
    job.say(f"finished in {time.perf_counter() - started:.1f} s ({_usage()})")


def _usage() -> str:
    import resource

    usage = resource.getrusage(resource.RUSAGE_SELF)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    megabytes = usage.ru_maxrss * bytes_per_unit / 2**20
    return f"{usage.ru_utime + usage.ru_stime:.1f} CPU s, {megabytes:.0f} MB"


def _report(layout: Layout, error: TailsetError) -> int:
    # On a full disk even this may fail; the exit code still tells.
    with suppress(OSError):
        write_json(layout.failure, {"message": str(error), "exit_code": error.exit_code})
    return error.exit_code


if __name__ == "__main__":
    fork_server.serve(prepare_fork, carry_out)
