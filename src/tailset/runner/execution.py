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
from typing import TYPE_CHECKING

from tailset.core.errors import TailsetError, storage_error
from tailset.core.machine import usable_cpus
from tailset.runner import fork_server, receipts
from tailset.storage.files import read_json, write_json
from tailset.storage.layout import Layout

if TYPE_CHECKING:
    from tailset.study.schema import Study

_Paths = dict[str, list[Path]]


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
    for module in ("scipy.special", "tailset.runner.plan", "tailset.runner.specs"):
        importlib.import_module(module)
    # Numba fills its tables of types and functions before it loads the first kernel.
    importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()


def prepare_fork(arguments: list[str]) -> None:
    """Load a job's study, code and kernels in the server, where the next batch finds them too."""
    gc.disable()
    prepare_server()
    # The job itself meets the same error, and reports it.
    with suppress(Exception):
        spec, layout, _ = _parse(arguments)
        _study(layout.root)
        _load_stage(read_json(spec)["spec"]["stage"])
    gc.freeze()
    gc.enable()


@cache
def _load_stage(stage: str) -> None:
    from tailset.runner.specs import module_of

    getattr(importlib.import_module(module_of(stage)), "load_kernels", lambda: None)()


@cache
def _study(root: Path) -> "Study":
    from tailset.runner.plan import Plan

    return Plan.load(root).study


def _keep_freed_memory() -> None:
    """Each series needs the same large arrays. By default glibc hands them back to the system
    every time, and mapping them again costs a fifth of a nightly run."""
    trim_threshold, mmap_threshold, most_heaps = -1, -3, -8
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(mmap_threshold, 32 << 20)
        mallopt(trim_threshold, 128 << 20)
        mallopt(most_heaps, 1)  # Those limits do not hold for a thread's own heap.


def _parse(arguments: list[str]) -> tuple[Path, Layout, dict[str, _Paths]]:
    paths: dict[str, _Paths] = {"input": {}, "output": {}}
    for argument in arguments[1:]:
        key, _, path = argument.partition("=")
        side, _, name = key.partition(".")
        paths[side].setdefault(name, []).append(Path(path))
    (spec,) = paths["input"].pop("spec")
    layout = Layout.of_spec(spec)
    os.environ["TAILSET_SPARE_CACHE"] = str(layout.work("cache").absolute())
    return spec, layout, paths


def carry_out(arguments: list[str]) -> int:
    spec, layout, paths = _parse(arguments)
    try:
        _run(spec, layout, paths["input"], paths["output"], min(int(arguments[0]), usable_cpus()))
    except TailsetError as error:
        return _report(layout, error)
    except OSError as error:
        if known := storage_error(error):
            return _report(layout, known)
        raise
    return 0


def _run(spec_file: Path, layout: Layout, inputs: _Paths, outputs: _Paths, threads: int) -> None:
    from tailset.runner.job import Job
    from tailset.runner.specs import module_of, restricted

    spec, name = read_json(spec_file)["spec"], spec_file.stem
    study = restricted(_study(layout.root), list(spec["settings"]))
    job = Job(name, study, layout, inputs, outputs, tuple(spec["batch"]), threads, spec["code"])
    job.say("started")
    started = time.perf_counter()
    layout.receipt(name).unlink(missing_ok=True)
    importlib.import_module(module_of(spec["stage"])).run(job)
    entries = []
    for output, files in outputs.items():
        if layout.is_index(files[0]):
            entries += receipts.write_index(layout, files[0], job.index(output))
        entries += [receipts.entry_for(layout, path) for path in files]
    receipts.write_receipt(layout, name, entries)
    job.say(f"finished in {time.perf_counter() - started:.1f} s ({_usage()})")


def _usage() -> str:
    import resource

    usage = resource.getrusage(resource.RUSAGE_SELF)
    megabytes = usage.ru_maxrss / (1 << (20 if sys.platform == "darwin" else 10))
    return f"{usage.ru_utime + usage.ru_stime:.1f} CPU s, {megabytes:.0f} MB"


def _report(layout: Layout, error: TailsetError) -> int:
    # On a full disk even this may fail; the exit code still tells.
    with suppress(OSError):
        write_json(layout.failure, {"message": str(error), "exit_code": error.exit_code})
    return error.exit_code


if __name__ == "__main__":
    fork_server.serve(prepare_fork, carry_out)
