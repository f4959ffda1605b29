"""Pictures of a journal: `convergence`, `front`, `predictions` and `sources`."""

from surrogate_plugins.report.plot import convergence, front, predictions, sources

__all__ = ["convergence", "front", "predictions", "sources"]
