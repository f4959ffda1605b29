"""Measure the journal, the asynchronous speed-up, and `Auto` where part of the box fails."""

import argparse

from benchmarks.robustness import asynchronous, failing, storage

PARTS = ("journal", "asynchronous", "failures")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.robustness", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--folder", help="where journals are written; default: a temporary one")
    parser.add_argument("--seeds", type=int, default=3, help="for failures")
    parser.add_argument("--variables", type=int, default=5, help="for failures")
    parser.add_argument("--budget", type=int, default=150, help="for failures")
    parser.add_argument("--jobs", type=int, default=2, help="for failures")
    arguments = parser.parse_args()
    if "journal" in arguments.parts:
        storage.main(arguments.folder)
    if "asynchronous" in arguments.parts:
        asynchronous.main()
    if "failures" in arguments.parts:
        failing.main(arguments.seeds, arguments.variables, arguments.budget, arguments.jobs)


if __name__ == "__main__":
    main()
