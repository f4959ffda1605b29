"""Where evaluations run: here, in our own workers, or on the user's executor or map."""

from surrogate_plugins.evaluation.runners.choice import runner_for, width_of
from surrogate_plugins.evaluation.runners.runner import Outcome, Runner

__all__ = ["Outcome", "Runner", "runner_for", "width_of"]
