"""A resumable store of benchmark runs, and Markdown tables."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

STORE = Path(__file__).resolve().parents[1] / "runs" / "papers"

Case = tuple[Any, ...]


def run_all(
    paper: str,
    function: Callable[..., Any],
    cases: Iterable[Case],
    jobs: int = 2,
    *,
    folder: Path = STORE,
) -> dict[Case, Any]:
    """Return ``{case: function(*case)}``, computing only the cases that are not stored.

    Each result is stored as it arrives, so an interrupted call loses only the runs in flight.
    Changed code is not detected: call `forget`, or pass ``--fresh``.

    Parameters
    ----------
    paper : str
        The benchmark's name, which is also its folder in the store.
    function : callable
        A module-level function whose result JSON can hold; NumPy values become plain ones.
    cases : iterable of tuple
        Its arguments: strings, numbers, booleans or None.
    jobs : int
        The number of processes.
    folder : Path
        The store.
    """
    cases = list(dict.fromkeys(cases))
    path = folder / paper / f"{function.__name__}.jsonl"
    path.parent.mkdir(parents=True, exist_ok=True)
    results = _load(path)
    missing = [case for case in cases if case not in results]
    with path.open("a") as store:
        for line in _compute(function, missing, jobs):
            store.write(line + "\n")
            store.flush()
            case, result = json.loads(line)
            results[tuple(case)] = result
    return {case: results[case] for case in cases}


def forget(paper: str) -> None:
    """Delete the stored runs of one benchmark."""
    for path in (STORE / paper).glob("*.jsonl"):
        path.unlink()


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return a Markdown table; floats get three significant digits."""
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(_cell, line))} |\n" for line in lines)


def _cell(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def _load(path: Path) -> dict[Case, Any]:
    if not path.exists():
        return {}
    content = path.read_bytes()
    complete = content[: content.rfind(b"\n") + 1]
    if complete != content:  # A kill left half a line.
        os.truncate(path, len(complete))
    return {tuple(case): result for case, result in map(json.loads, complete.splitlines())}


def _compute(function: Callable[..., Any], cases: list[Case], jobs: int) -> Iterator[str]:
    if jobs == 1:
        yield from (_run(function, case) for case in cases)
        return
    pool = ProcessPoolExecutor(jobs)
    try:
        for future in as_completed([pool.submit(_run, function, case) for case in cases]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _run(function: Callable[..., Any], case: Case) -> str:
    with threadpool_limits(1):
        return json.dumps([case, function(*case)], default=lambda value: value.tolist())
