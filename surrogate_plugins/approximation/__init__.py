"""The predicting methods: who is evaluated, and who is predicted."""

from surrogate_plugins.approximation.credibility import CredibilitySharing
from surrogate_plugins.approximation.manifold import ManifoldRegression

__all__ = ["CredibilitySharing", "ManifoldRegression"]
