"""Damage a random file of a project between two nights, many times, and check the second night.

python -m scripts.check_damage [ROUNDS [FIRST_SEED]]

The night must equal a fresh run, or fail with the right exit code, the file's name and a summary
that says so. No archived run and no download may be lost.
"""

import random
import sys
import tempfile
from pathlib import Path

from tests.runs.damage import play_round, project_in


def main(rounds: int = 100, first_seed: int = 0) -> int:
    """Returns the number of rounds that failed. Each has its own seed, to be repeated alone."""
    failures = 0
    with (
        tempfile.TemporaryDirectory(prefix="tailset-damage-") as folder,
        project_in(Path(folder).resolve()) as project,
    ):
        for seed in range(first_seed, first_seed + rounds):
            try:
                outcome = play_round(project, random.Random(seed))
            except AssertionError as error:
                failures += 1
                outcome = f"FAILED: {error}"
            print(f"{seed:3}. {outcome}", flush=True)
    print(f"{rounds - failures} passed, {failures} failed")
    return failures


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:]))))
