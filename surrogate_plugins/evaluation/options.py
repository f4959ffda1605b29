"""The options that say how evaluations are run and stored."""

import os
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from surrogate_plugins import checks
from surrogate_plugins.evaluation.journal import Journal


@dataclass(frozen=True, kw_only=True)
class EvaluationOptions:
    journal: str | os.PathLike[str] | Journal | None = None
    warm_start: Any = None
    executor: Executor | None = None
    workers: int | None = None
    timeout: float | None = None
    retry_failed: bool = False
    noisy: bool = False

    def __post_init__(self) -> None:
        checks.flag("retry_failed", self.retry_failed)
        checks.flag("noisy", self.noisy)
