"""A speaker: anatomy in the head frame, and how it follows the coils."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.mesh import Anatomy
from ...core.overlay import Overlay
from ...core.recording import Array, Note
from ...core.roles import TONGUE
from ...core.solid import TetMesh

# The guides: handles on the tongue's midline that no coil measures, from front to back.
GUIDES = APEX, REAR, ROOT = "tongue_apex", "tongue_rear", "tongue_root"


@dataclass(frozen=True, eq=False)
class LinearCombination:
    """A moving point, as `constant + sum(matrix @ source)` over named source points such as coils or bones.

    `terms` holds each source's (3, 3) matrix, and `constant` is (3,), in mm. Blender's drivers can evaluate this form.
    """

    terms: dict[str, Array] = field(default_factory=dict)
    constant: Array = field(default_factory=lambda: np.zeros(3))

    def __add__(self, other: "LinearCombination") -> "LinearCombination":
        names = dict.fromkeys([*self.terms, *other.terms])
        terms = {name: np.asarray(self.terms.get(name, 0) + other.terms.get(name, 0)) for name in names}
        return LinearCombination(terms, self.constant + other.constant)

    def times(self, matrix: Array) -> "LinearCombination":
        return LinearCombination({name: matrix @ term for name, term in self.terms.items()}, matrix @ self.constant)

    def plus(self, offset: Array) -> "LinearCombination":
        return LinearCombination(self.terms, self.constant + offset)

    def substitute(self, sources: dict[str, "LinearCombination"]) -> "LinearCombination":
        """Returns the same point with each of `sources` replaced by its own combination of other points."""
        terms = (sources.get(name, source_point(name)).times(term) for name, term in self.terms.items())
        return sum(terms, LinearCombination().plus(self.constant))

    def evaluate(self, tracks: dict[str, Array]) -> Array:
        """Returns the point's (frames, 3) track, from the sources' (frames, 3) tracks."""
        constant = np.zeros_like(next(iter(tracks.values()))) + self.constant
        return np.asarray(sum((tracks[name] @ term.T for name, term in self.terms.items()), constant))


def source_point(name: str, gain: float = 1) -> LinearCombination:
    """Returns the combination that is just the source `name`, times `gain`."""
    return LinearCombination({name: gain * np.eye(3)})


@dataclass(frozen=True, eq=False)
class Handle:
    """A control point that moves part of the mouth.

    `rest` is where it is when the meshes are undeformed, and `follows` gives its position from the coils (by role, in
    head-frame mm). If it has no coil of its own, `inferred` says what it is inferred from.
    """

    rest: Array
    follows: LinearCombination
    inferred: str = ""

    @property
    def displacement(self) -> LinearCombination:
        return self.follows.plus(-self.rest)


@dataclass(frozen=True, eq=False)
class Speaker:
    """The result of the fit: a speaker's anatomy and the handles that move it.

    The tongue and the jaw are shaped as at the time `bind` (seconds). The lips just touch, and the velum is raised.
    """

    anatomy: Anatomy
    size: float  # relative to the template
    handles: dict[str, Handle]
    bind: float
    notes: tuple[Note, ...]
    solid: TetMesh | None = None  # the tongue's tetrahedra, if it came with its own
    registration: dict[str, Any] = field(default_factory=dict)  # for the report
    overlay: Overlay | None = None

    def handle_tracks(self, coils: dict[str, Array]) -> dict[str, Array]:
        """Returns each handle's (frames, 3) track, from the coils' tracks."""
        return {name: handle.follows.evaluate(coils) for name, handle in self.handles.items()}

    @property
    def coil_roles(self) -> set[str]:
        """The roles of the coils that its handles follow, which a recording must have to drive it."""
        return {role for handle in self.handles.values() for role in handle.follows.terms}

    @property
    def tongue_coils(self) -> list[str]:
        """The roles of the tongue coils that were measured."""
        return [role for role in TONGUE if role in self.handles and not self.handles[role].inferred]

    @property
    def coil_distances(self) -> Array:
        """Each tongue vertex's distance in mm from the nearest measured coil, at rest."""
        coils = np.array([self.handles[role].rest for role in self.tongue_coils])
        return np.asarray(np.linalg.norm(self.anatomy.meshes["Tongue"].vertices - coils[:, None], axis=2).min(0))

    @property
    def guides(self) -> list[str]:
        """The names of its guides, which follow tongue coils only. The root of a version 1 speaker follows the jaw."""
        return [
            name for name in GUIDES if name in self.handles and self.handles[name].follows.terms.keys() <= {*TONGUE}
        ]
