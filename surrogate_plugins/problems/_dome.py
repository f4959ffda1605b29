"""A double-layer truss dome under snow, after Zhang et al. (2025), by finite elements.

Geometry, supports, load and member groups all repeat every 45 degrees, so the displacements do
too. Projecting the stiffness matrix on such displacements is exact, and turns 2142 unknowns into
a narrow band of 269.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.linalg import solveh_banded

from ._problem import Array, Problem, cube

Indices = NDArray[np.intp]

_RADII = (25.0, 24.0)  # m, outer and inner layer
_CENTRE_DEPTH = 15.0  # m below the outer base ring
_RINGS = 8
_POSITIONS = 48  # nodes to a ring
_SECTOR = 6  # positions after which the dome repeats
_LAYER_SIZE = 1 + _RINGS * _POSITIONS
_GROUPS = 3 * _RINGS
_YOUNG_MODULUS = 2.06e11  # Pa
_STRESS_LIMIT = 235e6  # Pa
_SAG_LIMIT = 0.1  # m
# Half a metre of snow on the outer cap, shared equally by its nodes, in newtons.
_NODE_LOAD = 87.67 * 0.5 * 9.8 * (2 * np.pi * 25 * 10) / _LAYER_SIZE
_BEST_MILLIMETRES = (
    *(17.258874, 6.594592, 5.956031, 5.276740, 5, 5, 5, 5),  # outer layer
    *(5, 5, 5, 5, 6.048519, 7.022639, 7.920248, 8.646411),  # inner layer
    *(5, 5, 5, 5, 5, 5, 5, 5),  # web
)


class TrussDome(Problem):
    """The `Problem` that `truss_dome` returns, with what a picture of it needs."""

    @property
    def nodes(self) -> Array:
        """Coordinates in metres, shape (770, 3); the outer layer comes first."""
        return _model().nodes.copy()

    @property
    def members(self) -> Indices:
        """The two rows of `nodes` that each member joins, shape (2849, 2)."""
        return _model().members.copy()

    @property
    def groups(self) -> Indices:
        """The variable that sets each member's diameter, shape (2849,)."""
        return _model().groups.copy()

    def stress(self, x: ArrayLike) -> Array:
        """Return each member's axial stress in pascals, tension positive, shape (2849,)."""
        model = _model()
        return np.asarray(model.to_stress @ model.solve(self._design(x)))

    def displacement(self, x: ArrayLike) -> Array:
        """Return each node's displacement in metres, shape (770, 3)."""
        model = _model()
        return np.asarray(model.to_displacement @ model.solve(self._design(x))).reshape(-1, 3)


def truss_dome() -> TrussDome:
    """Return the least-volume sizing of a steel dome of 2849 members.

    The 24 variables are the diameters of the member groups in metres: eight bands, from the apex
    down, of the outer layer, of the inner layer and of the web between them. The objective is the
    volume in cubic metres. The constraints are each group's stress (235 MPa), then the vertical
    displacement (0.1 m). Self-weight and buckling are left out: this is not a safe design.
    """
    return TrussDome(
        name="truss_dome",
        function=_volume_and_constraints,
        bounds=cube(0.005, 0.05, _GROUPS),
        optimum=0.18910559,
        solution=tuple(diameter / 1000 for diameter in _BEST_MILLIMETRES),
        n_constraints=_GROUPS + 1,
        confined=True,
    )


def _volume_and_constraints(diameters: Array) -> Array:
    model = _model()
    unknowns = model.solve(diameters)
    stress = np.maximum.reduceat(np.abs(model.to_stress @ unknowns), model.group_starts)
    sag = np.abs(unknowns[model.vertical]).max()
    volume = _areas(diameters) @ model.group_lengths
    return np.concatenate([[volume], stress / _STRESS_LIMIT - 1, [sag / _SAG_LIMIT - 1]])


def _areas(diameters: Array) -> Array:
    return np.pi / 4 * diameters**2


class _Model:
    """Everything about the dome that does not depend on the diameters."""

    def __init__(self) -> None:
        self.nodes = _nodes()
        self.members, self.groups = _members()
        self.group_starts = np.searchsorted(self.groups, np.arange(_GROUPS))
        spans = self.nodes[self.members[:, 1]] - self.nodes[self.members[:, 0]]
        lengths = np.linalg.norm(spans, axis=1)
        self.group_lengths = np.bincount(self.groups, lengths)

        self.to_displacement = _symmetric_displacements()
        self.vertical = np.unique(self.to_displacement[2::3].indices)
        to_elongation = _elongations(self.members, spans / lengths[:, None]) @ self.to_displacement
        self.to_stress = sparse.diags_array(_YOUNG_MODULUS / lengths) @ to_elongation

        forces = np.zeros_like(self.nodes)
        forces[:_LAYER_SIZE, 2] = -_NODE_LOAD
        self.load = self.to_displacement.T @ forces.ravel()
        in_group = [np.flatnonzero(self.groups == group) for group in range(_GROUPS)]
        self.to_band = _band_assembly([to_elongation[i].T @ self.to_stress[i] for i in in_group])

    def solve(self, diameters: Array) -> Array:
        """Return the displacements of one sector."""
        if not np.all((diameters > 0) & np.isfinite(diameters)):
            raise ValueError("x holds the dome's diameters: give positive, finite numbers.")
        band = (self.to_band @ _areas(diameters)).reshape(len(self.load), -1).T
        return np.asarray(
            solveh_banded(band, self.load, lower=True, overwrite_ab=True, check_finite=False)
        )


@cache
def _model() -> _Model:
    return _Model()


def _node(layer: int, ring: int, position: int) -> int:
    """Return a node's index; ring 0 is the apex."""
    within = 1 + (ring - 1) * _POSITIONS + position % _POSITIONS if ring else 0
    return layer * _LAYER_SIZE + within


def _nodes() -> Array:
    rim = np.arccos(_CENTRE_DEPTH / _RADII[0])
    polar = np.append(0, np.repeat(np.arange(1, _RINGS + 1) * rim / _RINGS, _POSITIONS))
    azimuth = np.append(0, np.tile(np.arange(_POSITIONS) * 2 * np.pi / _POSITIONS, _RINGS))
    directions = np.column_stack(
        [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]
    )
    return np.vstack([radius * directions - (0, 0, _CENTRE_DEPTH) for radius in _RADII])


def _members() -> tuple[Indices, Indices]:
    """Return the members' end nodes and groups, sorted by group."""
    rows = [(2 * _RINGS, _node(0, 0, 0), _node(1, 0, 0))]
    for ring in range(1, _RINGS + 1):
        web = 2 * _RINGS + ring - 1
        for j in range(_POSITIONS):
            for layer, twist in enumerate((1, -1)):
                group = layer * _RINGS + ring - 1
                here, above = _node(layer, ring, j), _node(layer, ring - 1, j)
                rows.append((group, here, _node(layer, ring, j + 1)))  # hoop
                if ring > 1 or j % _SECTOR == 0:
                    rows.append((group, above, here))  # meridian, or spoke from the apex
                if ring > 1:
                    rows.append((group, above, _node(layer, ring, j + twist)))  # diagonal
            rows.append((web, _node(0, ring, j), _node(1, ring, j)))  # post
            if ring > 1:
                rows.append((web, _node(0, ring - 1, j), _node(1, ring, j)))  # web diagonal
    table = np.array(sorted(rows), dtype=np.intp)
    return table[:, 1:], table[:, 0]


def _elongations(members: Indices, directions: Array) -> sparse.csr_array:
    """Return the map from all nodal displacements to the members' elongations."""
    columns = 3 * members[:, :, None] + np.arange(3)
    entries = np.stack([-directions, directions], axis=1)
    rows = np.repeat(np.arange(len(members)), 6)
    return sparse.csr_array((entries.ravel(), (rows, columns.ravel())))


def _symmetric_displacements() -> sparse.csr_array:
    """Return the map from one sector's free displacements to all nodal displacements.

    The unknowns are numbered ring by ring, which keeps the stiffness band narrow.
    """
    basis = np.zeros((2 * _LAYER_SIZE, 3, 2 + 6 * _RINGS * _SECTOR))
    for layer in (0, 1):
        basis[_node(layer, 0, 0), 2, layer] = 1  # On the axis, an apex moves only vertically.
    n_unknowns = 2
    for ring in range(1, _RINGS + 1):
        for j in range(_SECTOR):
            for layer in (0, 1):
                if ring == _RINGS and (layer == 1 or j == 0):
                    continue  # pinned
                for turn in range(0, _POSITIONS, _SECTOR):
                    angle = 2 * np.pi * turn / _POSITIONS
                    cos, sin = np.cos(angle), np.sin(angle)
                    rotation = [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]
                    basis[_node(layer, ring, j + turn), :, n_unknowns : n_unknowns + 3] = rotation
                n_unknowns += 3
    return sparse.csr_array(basis[:, :, :n_unknowns].reshape(-1, n_unknowns))


def _band_assembly(unit_stiffnesses: list[sparse.csr_array]) -> sparse.csc_array:
    """Return the map from group areas to LAPACK's lower band storage, flattened by column."""
    parts = [sparse.tril(matrix, format="coo") for matrix in unit_stiffnesses]
    width = 1 + max(int((part.row - part.col).max()) for part in parts)
    slots = np.concatenate([part.col * width + part.row - part.col for part in parts])
    groups = np.repeat(np.arange(len(parts)), [part.nnz for part in parts])
    entries = np.concatenate([part.data for part in parts])
    shape = (parts[0].shape[0] * width, len(parts))
    return sparse.csc_array((entries, (slots, groups)), shape=shape)
