import pytest

import surrogate_deap
import surrogate_plugins
import surrogate_pymoo

TAKE_OPTIONS = [
    getattr(package, name)
    for package in (surrogate_pymoo, surrogate_deap)
    for name in package.__all__
    if name not in ("is_predicted", "as_problem")
] + [
    surrogate_plugins.ExpectedImprovement,
    surrogate_plugins.ManifoldRegression,
    surrogate_plugins.CredibilitySharing,
    surrogate_plugins.Journal,
]


@pytest.mark.parametrize("public", TAKE_OPTIONS, ids=lambda p: f"{p.__module__}.{p.__name__}")
def test_an_unknown_option_gets_the_list_of_known_ones(public):
    with pytest.raises(TypeError, match=rf"{public.__name__}\(\) .* 'xyzzy': use one of \w+"):
        public(xyzzy=1)


def test_a_misspelt_option_gets_the_right_one():
    with pytest.raises(TypeError, match="'budgte': write budget="):
        surrogate_deap.assist(None, budgte=3)
