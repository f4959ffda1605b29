"""What `assist` puts in the toolbox, and how it takes it out again."""

import threading
from collections.abc import Callable, Iterable
from typing import Any

from deap.base import Toolbox

from surrogate_deap._session import Session
from surrogate_deap._strategy import cma_strategy, update_with_short_steps
from surrogate_plugins.evaluation.objective import Mapper

LATE_MAP = (
    "toolbox.evaluate is assisted, so it cannot be handed to a map registered after assist or to "
    'another process. Call toolbox.register("map", pool.map) before assist and evaluate through '
    "toolbox.map, or pass workers= to assist."
)


class Hooks:
    """Stands in for the toolbox's `evaluate`, `map` and `decorate`, and a strategy's `update`."""

    def __init__(self, toolbox: Toolbox, session: Session) -> None:
        for alias in ("evaluate", "map"):
            if (earlier := _hooks_behind(getattr(toolbox, alias, None))) is not None:
                earlier.remove(toolbox)
        self.toolbox = toolbox
        self._session: Session | None = session
        self._originals = {"evaluate": toolbox.evaluate, "map": getattr(toolbox, "map", map)}
        self._lock = threading.RLock()
        self._moved: set[int] = set()  # the ids of a strategy's samples that we changed
        self._install("evaluate")
        self._install("map")
        toolbox.decorate = self.decorate

    @property
    def function(self) -> Callable[[Any], Any]:
        function: Callable[[Any], Any] = self._originals["evaluate"]
        return function

    @property
    def mapper(self) -> Mapper | None:
        """The map that the user registered, if it is not Python's own."""
        mapper: Mapper = self._originals["map"]
        return None if getattr(mapper, "func", mapper) is map else mapper

    def evaluate(self, individual: Any, *args: Any, **keywords: Any) -> tuple[float, ...]:
        """Return the fitness of one individual, whose genes may be replaced."""
        if self._session is None or self._has_late_map:
            raise RuntimeError(LATE_MAP)
        _refuse_extra_arguments(bool(args or keywords))
        return self._evaluate(self._session, [individual], None)[0]

    def map(self, function: Callable[..., Any], *iterables: Iterable[Any], **keywords: Any) -> Any:
        """Evaluate individuals as one generation. Any other function is mapped as before."""
        if _hooks_behind(function) is not self or self._session is None:
            if self._session is not None and function is self.toolbox.evaluate:
                raise RuntimeError(
                    "toolbox.evaluate was registered again after assist: register it before "
                    "assist, wrap it with toolbox.decorate, or call assist again."
                )
            return self._originals["map"](function, *iterables, **keywords)
        bound = getattr(function, "args", ()) or getattr(function, "keywords", {})
        _refuse_extra_arguments(bool(bound) or len(iterables) != 1)
        return self._evaluate(self._session, list(iterables[0]), self.mapper)

    def decorate(self, alias: str, *decorators: Callable[..., Any]) -> None:
        """Decorate the user's own function, so that it is the same before and after `assist`."""
        toolbox = self.toolbox
        ours = _hooks_behind(getattr(toolbox, alias)) is self
        search = self._session and self._session.search
        if ours and alias == "evaluate" and search and search.n_true:
            raise RuntimeError(
                "evaluate was decorated in mid-run, so the values known so far no longer hold: "
                "decorate it before the loop, or call assist again first."
            )
        if ours:
            setattr(toolbox, alias, self._originals[alias])
        try:
            type(toolbox).decorate(toolbox, alias, *decorators)
        finally:
            if ours:
                self._originals[alias] = getattr(toolbox, alias)
                self._install(alias)

    def update(self, population: list[Any], *args: Any, **keywords: Any) -> Any:
        """Update the strategy, unless the search is over and the individuals are not its own."""
        update = self._originals["update"]
        search = self._session and self._session.search
        if not search or not (search.done or self._moved):
            return update(population, *args, **keywords)
        # DEAP's strategies sort the caller's list, and scripts rely on it.
        population.sort(key=lambda individual: individual.fitness, reverse=True)
        if not search.done:
            update_with_short_steps(update, population, self._moved)
        self._moved = set()
        return None

    def remove(self, toolbox: Toolbox) -> None:
        """Give the toolbox its own functions back, and release workers and files."""
        for alias, original in self._originals.items():
            if _hooks_behind(getattr(toolbox, alias, None)) is self:
                setattr(toolbox, alias, original)
        if _hooks_behind(vars(toolbox).get("decorate")) is self:
            del toolbox.decorate
        if self._session is not None:
            self._session.close()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Hooks":
        return self

    def __getstate__(self) -> dict[str, Any]:
        """Leave the run behind: an objective that uses the toolbox takes it along to workers."""
        if self._has_late_map:
            raise RuntimeError(LATE_MAP)
        originals = self._originals | {"map": Toolbox().map}
        return {"toolbox": None, "_session": None, "_originals": originals}

    @property
    def _has_late_map(self) -> bool:
        installed = self._session is not None and _hooks_behind(self.toolbox.evaluate) is self
        return installed and _hooks_behind(self.toolbox.map) is not self

    def _install(self, alias: str) -> None:
        self.toolbox.register(alias, getattr(self, alias))
        # Decorators keep their controls here, such as `toolbox.evaluate.translate`.
        vars(getattr(self.toolbox, alias)).update(getattr(self._originals[alias], "__dict__", {}))

    def _evaluate(
        self, session: Session, individuals: list[Any], mapper: Mapper | None
    ) -> list[tuple[float, ...]]:
        # One object can hold only one design, however often the batch lists it.
        distinct = {id(individual): individual for individual in individuals}
        if not distinct:
            return []
        for individual in distinct.values():
            if not hasattr(getattr(individual, "fitness", None), "weights"):
                raise TypeError(
                    f"toolbox.evaluate is assisted and needs an individual with a fitness, not "
                    f"{individual!r}: wrap it in your individual class, or call your function."
                )
        with self._lock:
            has_strategy = self._guard_strategy()
            is_cma = has_strategy and cma_strategy(self._originals["update"]) is not None
            drawn = {key: list(each) for key, each in distinct.items()} if is_cma else {}
            inject = session.settings.inject
            values = session.evaluate(
                list(distinct.values()),
                self.function,
                mapper,
                inject=(is_cma or not has_strategy) if inject is None else inject,
                overwrite_when_done=has_strategy,
            )
            self._moved |= {key for key, genes in drawn.items() if list(distinct[key]) != genes}
        by_id = dict(zip(distinct, values, strict=True))
        return [by_id[id(individual)] for individual in individuals]

    def _guard_strategy(self) -> bool:
        """Take over `update` if there is a strategy. Restarts register a new one in mid-run."""
        if not (hasattr(self.toolbox, "generate") and hasattr(self.toolbox, "update")):
            return False
        if _hooks_behind(self.toolbox.update) is not self:
            self._originals["update"] = self.toolbox.update
            self._install("update")
        return True


def _hooks_behind(function: Any) -> Hooks | None:
    owner = getattr(getattr(function, "func", function), "__self__", None)
    return owner if isinstance(owner, Hooks) else None


def _refuse_extra_arguments(given: bool) -> None:
    if given:
        raise TypeError(
            "An assisted evaluate takes the individual alone, because its values are remembered: "
            'bind the rest before assist, as in toolbox.register("evaluate", function, data=data).'
        )
