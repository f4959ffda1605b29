"""The framework-free driver that both adapters translate to."""

from surrogate_plugins.search.answers import Answer
from surrogate_plugins.search.options import Options
from surrogate_plugins.search.search import Search

__all__ = ["Answer", "Options", "Search"]
