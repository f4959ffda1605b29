"""Command-line arguments that the benchmark's programs share."""

import argparse
from pathlib import Path

from benchmarks.store import DEFAULT_FOLDER


def seed_list(text: str) -> list[int]:
    """Read ``1-3`` or ``1,4-6``."""
    problem = argparse.ArgumentTypeError(f"expected seeds from 1, like 1-3 or 1,4-6, not {text!r}")
    seeds: set[int] = set()
    for part in text.split(","):
        first, dash, last = part.partition("-")
        last = last if dash else first
        if not (first.isdecimal() and last.isdecimal() and 1 <= int(first) <= int(last)):
            raise problem
        seeds.update(range(int(first), int(last) + 1))
    return sorted(seeds)


def parser_for(program: str, description: str | None) -> argparse.ArgumentParser:
    """A parser with ``--seeds`` and ``--out``."""
    parser = argparse.ArgumentParser(f"python -m {program}", description=description)
    parser.add_argument("--seeds", type=seed_list, default="1-3", help="default: 1-3")
    parser.add_argument(
        "--out", type=Path, default=DEFAULT_FOLDER, help="folder of runs (default: benchmarks/runs)"
    )
    return parser
