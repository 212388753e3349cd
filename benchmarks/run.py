"""`make bench`: every speed and memory target, measured in one run on a quiet machine.

Each target's line ends in `met` or `MISSED`, and all of them are repeated at the end. The tables by
stage above them are the profiles.
"""

import argparse
import subprocess
import sys
import time


def run_part(module: str, *arguments: str) -> list[str]:
    """Show a benchmark's output as it comes, and return its targets' lines."""
    print(f"\n== benchmarks.{module}, {time.strftime('%H:%M')}", flush=True)
    command, targets = [sys.executable, "-u", "-m", f"benchmarks.{module}", *arguments], []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as part:
        for line in part.stdout:
            print(line, end="", flush=True)
            if line.endswith((" met\n", " MISSED\n")):
                targets.append(line.rstrip())
    return targets + ([f"benchmarks.{module} FAILED"] if part.returncode else [])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("--listings", help="A Parquet file of closes, for the targets on many.")
    parser.add_argument("--events", help="The earnings dates of the study's assets.")
    parser.add_argument("--quick", action="store_true", help="Only the study's own targets.")
    given = parser.parse_args()
    calendar = [given.events] if given.events else []
    parts = [["study", given.study]]
    if not given.quick:
        parts += [["reading"], ["archive", given.study], ["events", given.study, *calendar]]
    if given.listings and not given.quick:
        parts += [["panel", given.listings], ["book", given.listings, "--nights", "3"]]
        parts += [["scenarios", given.listings], ["instruments", given.listings]]
        parts += [["listings", given.listings]]
    targets = [line for part in parts for line in run_part(*part)]
    print("\n== Targets", *targets, sep="\n")
    if not given.listings:
        print("Not measured: the targets on many listings. Give LISTINGS=closes.parquet.")
    sys.exit(any(line.endswith("FAILED") for line in targets))


if __name__ == "__main__":
    main()
