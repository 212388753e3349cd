"""The `tailset` command. Each subcommand imports what it needs when it runs, so --help is quick."""

import io
import os
import sys
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

import tailset
from tailset.cli import archives, comparing, inspecting, running, starting, stress, what_if
from tailset.core.errors import TailsetError, storage_error

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    running.run,
    starting.init,
    inspecting.inspect,
    what_if.what_if,
    stress.stress,
    comparing.compare,
    archives.verify,
    archives.diff,
    archives.restore,
    archives.prune,
):
    app.command()(command)


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Expected Shortfall stress testing with the Conditional Method Confidence Set."""
    if version:
        print(f"tailset {tailset.__version__}")
        raise typer.Exit


def main() -> None:
    # Arrow's own allocator reserves a gigabyte of address space, which a memory cap counts.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # A name that the terminal cannot show must not fail a run that has finished.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except MemoryError:
        sys.exit("Error: out of memory. Allow more memory, or use fewer series or cores.")
    except TailsetError as error:
        _fail(error)
    except OSError as error:
        if known := storage_error(error):
            _fail(known)
        raise


def _fail(error: TailsetError) -> NoReturn:
    # Standard error may be a log on the disk that is full. The exit code must still tell.
    with suppress(OSError):
        print(f"Error: {error}", file=sys.stderr, flush=True)
    sys.exit(error.exit_code)
