import numpy as np
import pytest
from Pynite import FEModel3D

from surrogate_plugins import problems

DOME = problems.truss_dome()


def test_geometry():
    lengths = np.linalg.norm(np.subtract(*DOME.nodes[DOME.members.T]), axis=1)
    assert DOME.nodes.shape == (770, 3)
    assert len({frozenset(pair) for pair in DOME.members.tolist()}) == 2849
    assert set(DOME.groups) == set(range(24))
    assert lengths.sum() == pytest.approx(6735.92736, abs=1e-5)
    assert len(np.unique(lengths.round(7))) == 34


@pytest.mark.parametrize(
    ("diameter", "volume", "megapascals", "sag"),
    [
        (0.02, 2.11615399, (-105.765991, 14.639650), 0.00896730),
        (0.01, 0.52903850, (-423.063964, 58.558600), 0.03586921),
    ],
)
def test_uniform_designs(diameter, volume, megapascals, sag):
    x = [diameter] * 24
    values, stress = DOME(x), DOME.stress(x) / 1e6
    assert values[0] == pytest.approx(volume, abs=1e-8)
    assert (stress.min(), stress.max()) == pytest.approx(megapascals, abs=1e-6)
    assert max(values[1:25]) == pytest.approx(-megapascals[0] / 235 - 1)
    assert 0.1 * (values[25] + 1) == pytest.approx(sag, abs=1e-8)


def test_best_known_design():
    assert np.abs(DOME.stress(DOME.solution)).max() == pytest.approx(235e6, rel=1e-5)
    sag = np.abs(DOME.displacement(DOME.solution)[:, 2]).max()
    assert sag == pytest.approx(0.05105684, rel=1e-5)


def test_the_whole_dome_in_pynite_agrees():
    """PyNite knows nothing of the symmetry. An axial spring of stiffness EA/L is a truss bar."""
    x = np.random.default_rng(0).uniform(0.005, 0.05, 24)
    nodes, members, groups = DOME.nodes, DOME.members, DOME.groups
    areas = np.pi * x[groups] ** 2 / 4
    pinned = {*range(722, 770), *range(337, 385, 6)}

    model = FEModel3D()
    for i, point in enumerate(nodes):
        model.add_node(f"N{i}", *point)
        model.def_support(f"N{i}", *[i in pinned] * 3, True, True, True)
        if i < 385:
            model.add_node_load(f"N{i}", "FZ", -1752.6945)
    for i, (a, b) in enumerate(members):
        stiffness = 2.06e11 * areas[i] / np.linalg.norm(nodes[a] - nodes[b])
        model.add_spring(f"S{i}", f"N{a}", f"N{b}", stiffness)
    model.analyze_linear(check_stability=False)

    case = "Combo 1"
    moves = np.array([[n.DX[case], n.DY[case], n.DZ[case]] for n in model.nodes.values()])
    # PyNite counts compression as positive.
    stress = -np.array([spring.axial(case) for spring in model.springs.values()]) / areas
    np.testing.assert_allclose(DOME.displacement(x), moves, rtol=1e-6, atol=1e-10)
    np.testing.assert_allclose(DOME.stress(x), stress, rtol=1e-6, atol=1)
    worst = [np.abs(stress[groups == group]).max() / 235e6 - 1 for group in range(24)]
    expected = [*worst, np.abs(moves[:, 2]).max() / 0.1 - 1]
    assert DOME(x)[1:] == pytest.approx(expected, abs=1e-6)
