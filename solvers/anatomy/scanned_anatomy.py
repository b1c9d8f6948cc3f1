"""A speaker's own anatomy, registered in itself, and how it takes the place of the template's."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.mesh import Anatomy, Mesh, ramp
from ...core.recording import Array, Note
from ...core.volume import Volume
from ..geometry.icp import moved
from ..geometry.surface import with_faces
from .tongue import Flesh

POOR_MM, LEAST_OVERLAP, AMBIGUOUS_MM = 1.5, 0.25, 3.0
UNLIKE_MM = 0.6  # between two scans of one palate
CAST, CROWNS_MM, NOSE_MM = "cast", 9, 24


@dataclass(frozen=True, eq=False)
class Fit:
    """How well `what` lies `onto` something: its (n, 3) `points`, their `distances` in mm (NaN where they do not
    overlap), and how far off a pose that fits nearly as well would put them."""

    what: str
    onto: str
    points: Array
    distances: Array
    rival: float = 0.0

    @property
    def figures(self) -> dict[str, Any]:
        met = self.distances[~np.isnan(self.distances)]
        mean, median, high = (met.mean(), *np.percentile(met, (50, 95))) if len(met) else (0, 0, 0)
        lengths = {"mean_mm": mean, "median_mm": median, "p95_mm": high, "rival_mm": self.rival}
        figures = {name: round(float(value), 2) for name, value in lengths.items()}
        return {"what": self.what, "onto": self.onto, **figures, "overlap": round(len(met) / len(self.points), 2)}

    @property
    def notes(self) -> list[Note]:
        figures, subject = self.figures, f"The {self.what} fits the {self.onto}"
        notes = [Note("step", f"{subject} within {figures['mean_mm']:.2f} mm on average.")]
        cure = "Look at the overlay; --landmarks or a nudge can correct it."
        if figures["overlap"] < LEAST_OVERLAP:
            notes.append(
                Note("warning", f"{subject} doubtfully: they overlap by only {figures['overlap']:.0%}. {cure}")
            )
        elif figures["median_mm"] > POOR_MM:
            notes.append(Note("warning", f"{subject} poorly. Are they of one speaker? {cure}"))
        elif self.onto == "maxilla" and figures["median_mm"] > UNLIKE_MM:
            notes.append(Note("warning", f"{subject} loosely, so it may have slid along the vault. {cure}"))
        if self.rival > AMBIGUOUS_MM:
            notes.append(Note("warning", f"{subject} about as well in a place {self.rival:.0f} mm away. {cure}"))
        return notes


@dataclass(frozen=True, eq=False)
class Own:
    """All in one frame. `roofs` are the scanned surfaces that the tongue can touch, the surest first; `hinge` is
    known if the mandible is the whole bone; `poses` take each file's points here."""

    maxilla: Mesh | None = None
    mandible: Mesh | None = None
    hinge: Array | None = None
    roofs: tuple[Mesh, ...] = ()
    tongue: Flesh | None = None
    fits: tuple[Fit, ...] = ()
    poses: dict[str, Array] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    volume: Volume | None = None

    def moved(self, pose: Array) -> "Own":
        def carried(mesh: Mesh) -> Mesh:
            return mesh.at(moved(mesh.vertices, pose))

        return Own(
            self.maxilla and carried(self.maxilla),
            self.mandible and carried(self.mandible),
            None if self.hinge is None else moved(self.hinge[None], pose)[0],
            tuple(map(carried, self.roofs)),
            self.tongue and self.tongue.warped(lambda points: moved(points, pose)),
            tuple(replace(fit, points=moved(fit.points, pose)) for fit in self.fits),
            {name: pose @ before for name, before in self.poses.items()},
            self.notes,
            self.volume and self.volume.moved(pose),
        )


def _outlines(mesh: Mesh) -> Mesh:
    return replace(mesh, faces=mesh.faces[:0], tissues=mesh.tissues[:0])


def with_jaws(anatomy: Anatomy, own: Own) -> Anatomy:
    """The scans in place of the template's teeth and gums. Its cut faces stay, and its bone where a scan has none."""
    meshes, landmarks = dict(anatomy.meshes), dict(anatomy.landmarks)
    if own.maxilla:
        scan = own.maxilla
        heights = scan.vertices[scan.faces[:, :3], 2].mean(1)
        # What borders on the palate has its colour, and bone up in the nose would only litter the cutaway.
        tissues = np.where((heights > CROWNS_MM) & (heights < NOSE_MM), "gum", CAST).astype(object)
        fields = {"scanned": np.ones(len(scan.vertices)), "cut_away": 1.0 * (scan.vertices[:, 2] > NOSE_MM)}
        meshes["Maxilla"] = Mesh.joined(
            [Mesh(scan.vertices, scan.faces, tissues, fields=fields), _outlines(meshes["Maxilla"])]
        )
    if own.mandible:
        usual, scan = meshes["Mandible"], own.mandible
        shift = (_incisor(scan) - _incisor(usual.surface())) * (1, 0, 1)
        usual = usual.at(usual.vertices + ramp(usual.vertices[:, :1], -85, -50) * shift)
        parts = [Mesh.of(scan.vertices, scan.faces, CAST), _outlines(usual)]
        if own.hinge is None:
            parts.append(_bone_under(scan, usual))
        whole = Mesh.joined(parts)
        meshes["Mandible"] = replace(whole, weights={"mandible": np.ones(len(whole.vertices))})
        landmarks["tongue_attachment"] = landmarks["tongue_attachment"] + np.outer((1, 1, 0), shift)
        landmarks["hinge"] = landmarks["hinge"] if own.hinge is None else own.hinge
    return Anatomy(meshes, landmarks)


def _incisor(mandible: Mesh) -> Array:
    points = mandible.vertices
    front = points[(np.abs(points[:, 1]) < 7) & (points[:, 0] > points[:, 0].max() - 20)]
    return np.asarray(front[front[:, 2] > front[:, 2].max() - 1].mean(0))


def _bone_under(scan: Mesh, usual: Mesh) -> Mesh:
    """The template's body, as wide as the scanned arch and with its crest sunk into it."""
    top = _incisor(scan)

    def width(mesh: Mesh) -> float:
        x, y, z = (mesh.vertices - top).T
        molars = (np.abs(x + 32) < 8) & (z > -4) & (z < 8)
        return float(np.abs(y[molars]).mean()) if molars.any() else 24.0

    body = with_faces(usual, usual.tissues != "enamel")
    x, _, z = (body.vertices - top).T
    wider = (np.clip(width(scan) / width(usual.surface()), 0.8, 1.25) - 1) * ramp(x, -80, -50)
    sunk = 3 * ramp(z, -22, -6) * ramp(x, -56, -48)
    return body.at(body.vertices + np.column_stack([0 * x, wider * body.vertices[:, 1], -sunk]))
