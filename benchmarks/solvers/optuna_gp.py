"""Optuna's Gaussian-process sampler."""

import optuna
import torch

from benchmarks.case import Case
from benchmarks.solvers.optuna_tpe import run_study


def solve(case: Case, seed: int) -> None:
    """Run it with its defaults, told whether there is noise."""
    torch.set_num_threads(1)
    run_study(case, optuna.samplers.GPSampler(seed=seed, deterministic_objective=not case.noisy))
