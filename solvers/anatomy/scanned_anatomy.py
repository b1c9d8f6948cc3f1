"""A speaker's scans, registered to each other, and how the scanned jaws replace the template's."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.mesh import Anatomy, Mesh, smoothstep
from ...core.recording import Array, Note
from ...core.volume import Volume
from ..geometry.pose_estimation import SurfaceMatch, Uncertainty, separations
from ..geometry.surface import select_faces
from ..geometry.transforms import transform_points
from . import scan_parameters as params
from .tongue import TongueShape

CAST_TISSUE = "cast"  # the material of a scan in which teeth and gums are not told apart
SCANNED_PALATE = "scanned palate"  # the target's name in the fit of the coils
TURNS = ("roll", "pitch", "yaw")
REPORTED_PERCENTILES = (50, 95)
# A registration's uncertainty is given at these places: a tongue's tip, its top, its sides, its back and its root.
TONGUE_OUTLINE_MM = np.array([(-8.0, 0, -3), (-40, 0, 8), (-40, 20, -8), (-40, -20, -8), (-72, 0, -12), (-60, 0, -42)])


@dataclass(frozen=True, eq=False)
class RegistrationFit:
    """How well one thing was registered to another. `source` and `target` are their names in the report.

    `points` are the source's, (n, 3), and `distances` their residuals in mm, NaN where they miss the target.
    `ambiguity_mm` is how far away another pose that fits nearly as well would put the tongue, and `uncertainty` is
    also at the tongue. `offset_mm` is how far the points lie below the target on the whole. `roof` is the target's
    number among the scans' roofs.
    """

    source: str
    target: str
    points: Array
    distances: Array
    ambiguity_mm: float = 0.0
    uncertainty: Uncertainty | None = None
    offset_mm: float = 0.0
    roof: int = 0

    @classmethod
    def of(
        cls,
        source: str,
        target: str,
        match: SurfaceMatch,
        pose: Array,
        optima: Array,
        costs: Array,
        uncertainty: Uncertainty,
    ) -> "RegistrationFit":
        """Returns the fit of a surface at its `pose`, given the (k, 4, 4) `optima` and their `costs`."""
        placed = transform_points(match.points, pose)
        distances, is_matched, _ = match.distances(placed)
        rivals = separations(TONGUE_OUTLINE_MM, optima[costs < costs.min() + params.RIVAL_COST], optima[costs.argmin()])
        offset = float(np.median(distances[is_matched])) if is_matched.any() else 0.0
        return cls(source, target, placed, match.target.distances(placed), float(rivals.max()), uncertainty, offset)

    @property
    def statistics(self) -> dict[str, Any]:
        """The fit's entry in the report."""
        residuals = self.distances[~np.isnan(self.distances)]
        mean, median, high = (
            (residuals.mean(), *np.percentile(residuals, REPORTED_PERCENTILES)) if len(residuals) else (0, 0, 0)
        )
        lengths = {"mean_mm": mean, "median_mm": median, "p95_mm": high, "rival_mm": self.ambiguity_mm}
        statistics = {name: round(float(value), 2) for name, value in lengths.items()}
        entry = {"what": self.source, "onto": self.target, **statistics}
        entry["overlap"] = round(len(residuals) / max(len(self.points), 1), 2)
        if self.uncertainty:
            entry |= {"offset_mm": round(self.offset_mm, 2), "tongue_mm": round(self.uncertainty.total_mm, 2)}
            entry["uncertainty"] = {
                name: getattr(self.uncertainty, name).round(2).tolist() for name in ("mm", "degrees")
            }
        return entry

    @property
    def notes(self) -> list[Note]:
        """What the report says of the fit. It warns only of a reason to doubt the pose."""
        statistics, subject = self.statistics, f"The {self.source} fits the {self.target}"
        text, doubts = f"{subject} within {statistics['mean_mm']:.2f} mm on average.", []
        limits = params.COIL_LIMITS if self.target == SCANNED_PALATE else params.SCAN_LIMITS
        max_misfit, max_mm, max_degrees, max_ambiguity = limits
        if statistics["overlap"] < params.MIN_OVERLAP_FRACTION:
            doubts.append(f"doubtfully: they overlap by only {statistics['overlap']:.0%}.")
        elif statistics["median_mm"] - abs(self.offset_mm) > max_misfit:
            doubts.append("poorly. Are they of one speaker?")
        if self.uncertainty:
            mm, degrees = self.uncertainty.total_mm, self.uncertainty.degrees
            spread = f"{mm:.1f} mm at the tongue and {np.linalg.norm(degrees):.1f} degrees"
            spread += f", mostly in {TURNS[degrees.argmax()]}"
            text += f" Its pose is uncertain by {spread}."
            if mm > max_mm or np.linalg.norm(degrees) > max_degrees:
                doubts.append(f"loosely: its pose is uncertain by {spread}.")
        if self.ambiguity_mm > max_ambiguity:
            doubts.append(f"about as well in a place that moves the tongue by {self.ambiguity_mm:.0f} mm.")
        cure = "--point-pairs" if self.target == "maxilla" else "a palate trace, labels with t and k, or --nudge"
        warnings = [
            Note("warning", f"{subject} {doubt} Look at the overlay; {cure} can correct it.") for doubt in doubts
        ]
        return [Note("step", text), *warnings]


@dataclass(frozen=True, eq=False)
class ScannedAnatomy:
    """A speaker's dental scans and MRI, all in one frame and in mm.

    `roofs` are the scanned surfaces of the roof of the mouth, the most reliable first. `hinge` is the jaw's hinge,
    midway between the condyles, and is known only if the whole mandible was scanned. `poses` holds, by organ, the
    (4, 4) matrix that takes the points of its file to this frame. `point_pairs` are the (k, 2, 3) points that the user
    matched, in the files of the palate and the maxilla.
    """

    maxilla: Mesh | None = None
    mandible: Mesh | None = None
    hinge: Array | None = None
    roofs: tuple[Mesh, ...] = ()
    tongue: TongueShape | None = None
    fits: tuple[RegistrationFit, ...] = ()
    poses: dict[str, Array] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    volume: Volume | None = None
    point_pairs: Array | None = None

    def transformed(self, pose: Array) -> "ScannedAnatomy":
        def move_mesh(mesh: Mesh) -> Mesh:
            return mesh.at(transform_points(mesh.vertices, pose))

        return ScannedAnatomy(
            self.maxilla and move_mesh(self.maxilla),
            self.mandible and move_mesh(self.mandible),
            None if self.hinge is None else transform_points(self.hinge[None], pose)[0],
            tuple(map(move_mesh, self.roofs)),
            self.tongue and self.tongue.warped(lambda points: transform_points(points, pose)),
            tuple(replace(fit, points=transform_points(fit.points, pose)) for fit in self.fits),
            {name: pose @ before for name, before in self.poses.items()},
            self.notes,
            self.volume and self.volume.moved(pose),
            self.point_pairs,
        )


def _only_outlines(mesh: Mesh) -> Mesh:
    return replace(mesh, faces=mesh.faces[:0], tissues=mesh.tissues[:0])


def with_scanned_jaws(anatomy: Anatomy, scans: ScannedAnatomy) -> Anatomy:
    """Returns the anatomy with the scans in place of the template's teeth and gums.

    The template's midsagittal outlines stay. So do its bone and its hinge, unless the scan includes the condyles.
    """
    meshes, landmarks = dict(anatomy.meshes), dict(anatomy.landmarks)
    if scans.maxilla:
        scan = scans.maxilla
        heights = scan.vertices[scan.faces[:, :3], 2].mean(1)
        # The gum takes the palate's colour, and bone up in the nose would only clutter the cutaway.
        is_gum = (heights > params.CROWN_TOP_Z_MM) & (heights < params.NASAL_FLOOR_Z_MM)
        tissues = np.where(is_gum, "gum", CAST_TISSUE).astype(object)
        fields = {
            "scanned": np.ones(len(scan.vertices)),
            "cut_away": 1.0 * (scan.vertices[:, 2] > params.NASAL_FLOOR_Z_MM),
        }
        meshes["Maxilla"] = Mesh.joined(
            [Mesh(scan.vertices, scan.faces, tissues, fields=fields), _only_outlines(meshes["Maxilla"])]
        )
    if scans.mandible:
        template, scan = meshes["Mandible"], scans.mandible
        shift = (_incisor_edge(scan) - _incisor_edge(template.surface())) * (1, 0, 1)
        template = template.at(
            template.vertices + smoothstep(template.vertices[:, :1], *params.MANDIBLE_SHIFT_RAMP_X_MM) * shift
        )
        parts = [Mesh.of(scan.vertices, scan.faces, CAST_TISSUE), _only_outlines(template)]
        if scans.hinge is None:
            parts.append(_bone_under(scan, template))
        whole = Mesh.joined(parts)
        meshes["Mandible"] = replace(whole, weights={"mandible": np.ones(len(whole.vertices))})
        landmarks["tongue_attachment"] = landmarks["tongue_attachment"] + np.outer((1, 1, 0), shift)
        landmarks["hinge"] = landmarks["hinge"] if scans.hinge is None else scans.hinge
    return Anatomy(meshes, landmarks)


def _incisor_edge(mandible: Mesh) -> Array:
    points = mandible.vertices
    central = np.abs(points[:, 1]) < params.INCISOR_HALF_WIDTH_MM
    front = points[central & (points[:, 0] > points[:, 0].max() - params.INCISOR_REGION_MM)]
    return np.asarray(front[front[:, 2] > front[:, 2].max() - params.INCISOR_EDGE_MM].mean(0))


def _bone_under(scan: Mesh, template: Mesh) -> Mesh:
    """Returns the template's mandible without teeth, as wide as the scanned arch and with its crest sunk into that."""
    incisor = _incisor_edge(scan)

    def arch_half_width(mesh: Mesh) -> float:
        x, y, z = (mesh.vertices - incisor).T
        low, high = params.MOLARS_Z_RANGE_MM
        molars = (np.abs(x + params.MOLARS_BEHIND_INCISORS_MM) < params.MOLARS_HALF_LENGTH_MM) & (z > low) & (z < high)
        return float(np.abs(y[molars]).mean()) if molars.any() else params.USUAL_ARCH_HALF_WIDTH_MM

    body = select_faces(template, template.tissues != "enamel")
    x, _, z = (body.vertices - incisor).T
    ratio = np.clip(arch_half_width(scan) / arch_half_width(template.surface()), *params.BONE_WIDTH_RANGE)
    wider = (ratio - 1) * smoothstep(x, *params.BONE_WIDENING_RAMP_X_MM)
    sunk = params.CREST_SINK_MM * smoothstep(z, *params.CREST_RAMP_Z_MM) * smoothstep(x, *params.CREST_RAMP_X_MM)
    return body.at(body.vertices + np.column_stack([0 * x, wider * body.vertices[:, 1], -sunk]))
