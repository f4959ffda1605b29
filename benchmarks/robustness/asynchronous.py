"""The speed-up of eight workers on evaluations that sleep for 0.5 to 1.5 seconds."""

import random
import time

from benchmarks.robustness.runs import assisted

WORKERS, VARIABLES, BUDGET = 8, 10, 200


def sleepy(x):
    time.sleep(random.Random(x.tobytes()).uniform(0.5, 1.5))
    return float(((x - 0.3) ** 2).sum())


def main():
    print(f"| {WORKERS} workers, {BUDGET} evaluations | Serial | Elapsed | Speed-up |")
    print("|---|---|---|---|")
    for name, asynchronous in (("batches", False), ("asynchronous", True)):
        started = time.perf_counter()
        journal = assisted(sleepy, VARIABLES, BUDGET, workers=WORKERS, asynchronous=asynchronous)
        elapsed = time.perf_counter() - started
        # A serial run would take at least the sum of the evaluations, before its own overhead.
        serial = journal.seconds.sum()
        print(f"| {name} | {serial:.0f} s | {elapsed:.1f} s | {serial / elapsed:.2f} |", flush=True)
    print()
