"""The default method."""

from surrogate_plugins.infill.fallback import AnyNewDesign
from surrogate_plugins.method import Context, Infill, InfillMethod


class Auto(InfillMethod):
    def _start(self, context: Context) -> Infill:
        return AnyNewDesign(context)
