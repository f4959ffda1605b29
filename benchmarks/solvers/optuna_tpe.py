"""Optuna's default sampler, TPE, and the study that drives any sampler."""

from typing import Any

import optuna

from benchmarks.case import Case, Variable


def _suggest(trial: optuna.Trial, name: str, v: Variable) -> Any:
    if v.kind == "real":
        return trial.suggest_float(name, v.low, v.up)
    if v.kind == "integer":
        return trial.suggest_int(name, int(v.low), int(v.up))
    return trial.suggest_categorical(name, v.options or (False, True))


def run_study(case: Case, sampler: optuna.samplers.BaseSampler) -> None:
    """Spend the budget on a sampler's suggestions."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)

    def objective(trial: optuna.Trial) -> list[float]:
        outputs = case([_suggest(trial, f"x{i}", v) for i, v in enumerate(case.variables)])
        for i, value in enumerate(case.inequalities(outputs)):
            trial.set_constraint(f"g{i}", float(value))
        return [float(f) for f in outputs[: case.n_objectives]]

    study = optuna.create_study(directions=["minimize"] * case.n_objectives, sampler=sampler)
    study.optimize(objective, n_trials=case.budget)


def solve(case: Case, seed: int) -> None:
    """Run TPE with its defaults."""
    run_study(case, optuna.samplers.TPESampler(seed=seed))
