"""Shaping the palate: to a trace if there is one, else to the upper hull of the tongue coils (Steiner et al.,
section 3.2.1). Either way no coil may lie above it."""

import numpy as np

from ...core.mesh import Anatomy, Mesh, ramp
from ...core.orientation import unit
from ...core.phonetics import phone_classes
from ...core.recording import Array, Note, Recording
from ...core.roles import MIDLINE_TONGUE, TONGUE
from ..geometry.rbf import spread
from . import teeth_colliders

CLEARANCE_MM = 0.4
REACH_MM = 20
DEEPEST_MM = 6  # below the template, that the hull may pull the palate: a short recording may never touch it
WORTH_A_WORD_MM = 0.8
MIDLINE_MM = 5
RIDGE_MM = 20
UPWARDS = unit(np.array([[0, 0, 1.0], [0.5, 0, 1], [-0.3, 0, 1]]))
UNDER_RIDGE_MM = (0.5, 0, 0.5)


def fitted(anatomy: Anatomy, recording: Recording, tracks: dict[str, Array]) -> tuple[Anatomy, list[Note]]:
    midline, trace = anatomy.landmarks["palate_midline"], recording.palate
    xs, usual = midline[::-1, 0], midline[::-1, 2]

    def rise_of(points: Array) -> Array:
        return np.column_stack([points[:, 0], points[:, 2] - np.interp(points[:, 0], xs, usual)])

    coils = np.concatenate([tracks[role] for role in MIDLINE_TONGUE if role in tracks])
    floor = rise_of(tops(coils[(coils[:, 0] > xs[0]) & (coils[:, 0] < xs[-1])], 1.0)) + np.array([0, CLEARANCE_MM])
    if trace is not None:
        off_midline = np.abs(trace[:, 1] - midline[0, 1])
        trace = trace[
            (off_midline <= off_midline.min() + MIDLINE_MM) & (trace[:, 0] < xs[-1]) & (trace[:, 0] > xs[0] - 4)
        ]
    if trace is not None and len(trace) > 2:
        seen, slack = rise_of(tops(trace, 2.0)), 0.004
        notes = []
    else:
        hull = _hull([tracks[role] for role in MIDLINE_TONGUE if role in tracks], UPWARDS)
        if recording.phones and not phone_classes.of_class(recording, phone_classes.VELARS):
            hull = hull[hull[:, 0] > xs[-1] - RIDGE_MM]  # without a velar, the tongue never reaches the vault
        if "tongue_tip" in tracks:
            hull = np.vstack([hull, _on_ridge(recording, tracks["tongue_tip"])])
        seen, slack = rise_of(hull), 0.02
        seen[:, 1] = np.maximum(seen[:, 1] + CLEARANCE_MM, -DEEPEST_MM)
        trace, notes = None, [Note("guess", "No palate trace: it was shaped to the upper hull of the tongue coils.")]
    if "velum" in tracks:
        seen = np.concatenate([seen, rise_of(tracks["velum"][[tracks["velum"][:, 2].argmax()]])])
    scanned = anatomy.landmarks.get("scanned_midline", np.zeros((0, 3)))[:, 0]
    if len(scanned):  # there the palate has its shape already
        seen = seen[np.abs(seen[:, :1] - scanned).min(1) > 6]
        notes = notes if len(seen) and trace is None else []
        seen = np.concatenate([seen, np.column_stack([scanned, 0 * scanned])])
    # The gum line stays near the incisors' necks.
    seen, slacks = np.concatenate([seen, [[xs[-1] + 2, 0]]]), np.append(np.full(len(seen), slack), 0.08)
    grid = np.arange(xs[0] - 30, xs[-1] + 12, 0.5)
    wanted = rise = spread(grid[:, None], seen[:, :1], seen[:, 1], REACH_MM, slacks)
    for _ in range(20):
        excess = floor[:, 1] - np.interp(floor[:, 0], grid, rise)
        if not len(floor) or excess.max() < 0.1:
            break
        seen, slacks = np.concatenate([seen, floor[[excess.argmax()]]]), np.append(slacks, 1e-5)
        rise = spread(grid[:, None], seen[:, :1], seen[:, 1], REACH_MM, slacks)

    def lifted(mesh: Mesh) -> Mesh:
        lift = mesh.fields.get("vault", 0) * np.interp(mesh.vertices[:, 0], grid, rise)
        return mesh.at(mesh.vertices + np.outer(lift, (0, 0, 1)))

    meshes = {name: lifted(mesh) for name, mesh in anatomy.meshes.items()}
    midline = midline + np.outer(np.interp(midline[:, 0], grid, rise), (0, 0, 1))
    anatomy, locally = cleared(Anatomy(meshes, anatomy.landmarks | {"palate_midline": midline}), tracks)
    if (trace is not None or len(scanned)) and (raised := max(float((rise - wanted).max()), locally)) > WORTH_A_WORD_MM:
        notes.append(refitted("scanned palate" if len(scanned) else "palate trace", raised))
    return anatomy, notes


def cleared(anatomy: Anatomy, tracks: dict[str, Array]) -> tuple[Anatomy, float]:
    """With palate and upper guard above every tongue coil, and by how much that raised the palate."""
    on_tongue, before = np.concatenate([tracks[role] for role in TONGUE if role in tracks]), anatomy.meshes["Palate"]
    sheet = above(before, on_tongue)
    guard = teeth_colliders.upper(sheet, anatomy.landmarks["upper_incisor"], anatomy.landmarks["molar_cusps"])
    raised = float((sheet.vertices - before.vertices)[:, 2].max())
    return anatomy.having(**{"Palate": sheet, teeth_colliders.UPPER: above(guard, on_tongue)}), raised


def refitted(what: str, raised: float) -> Note:
    return Note("warning", f"Tongue coils pass through the {what}: it was raised by up to {raised:.1f} mm.")


def envelope(tracks: dict[str, Array]) -> Array:
    """The upper corners of each midline coil's convex hull that come near the hull of them all. None of these points
    passes the palate, and some touch it."""
    angles = np.radians(np.arange(-25, 66, 6))
    directions = np.column_stack([np.sin(angles), 0 * angles, np.cos(angles)])
    return _hull([tracks[role] for role in MIDLINE_TONGUE if role in tracks], directions) + (0, 0, CLEARANCE_MM)


def _on_ridge(recording: Recording, tip: Array) -> Array:
    """Where the tip closes on the ridge: its peaks in labelled t, d, n and l, and its furthest up and forward."""
    spans = [np.arange(len(tip)), *phone_classes.frames_of(recording, phone_classes.ALVEOLAR_CLOSURES)]
    peaks = np.array([tip[frames[(tip[frames] @ (1, 0, 1)).argmax()]] for frames in spans])
    # A dark l or a glottal t never gets there.
    return np.asarray(tops(peaks[peaks @ (1, 0, 1) > peaks[0] @ (1, 0, 1) - 4], 2.0) + UNDER_RIDGE_MM)


def tops(points: Array, step: float, axes: int = 1) -> Array:
    """The highest point in each cell along x, or of x and y."""
    points = points[np.argsort(-points[:, 2], kind="stable")]
    cells = np.floor(points[:, :axes] / step).astype(int) @ (1, 10**6)[:axes]
    return np.asarray(points[np.unique(cells, return_index=True)[1]])


def _hull(tracks: list[Array], directions: Array) -> Array:
    """Where each coil goes furthest in each direction, if that is on the common hull."""
    own = np.array([track[(track @ directions.T).argmax(0)] for track in tracks])
    heights = np.einsum("cdi,di->cd", own, directions)
    return np.unique(own[heights > heights.max(0) - 2], axis=0)


def heights(sheet: Mesh, points: Array) -> Array:
    """The height of a sheet over each point (its lowest, where it folds), NaN where it does not cover it."""
    result = np.full(len(points), np.inf)
    a, b, c = sheet.vertices[sheet.triangles.T]
    u, v = b - a, c - a
    area = u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]
    low, high = np.minimum(a, np.minimum(b, c)), np.maximum(a, np.maximum(b, c))
    order = np.argsort(points[:, 0])
    for chunk in np.array_split(order, 1 + len(order) // 100):
        x, y = points[chunk, :1], points[chunk, 1:2]
        near = (low[:, 0] <= x.max(initial=-np.inf)) & (high[:, 0] >= x.min(initial=np.inf)) & (np.abs(area) > 1e-9)
        dx, dy = x - a[near, 0], y - a[near, 1]
        s = (dx * v[near, 1] - dy * v[near, 0]) / area[near]
        t = (dy * u[near, 0] - dx * u[near, 1]) / area[near]
        z = np.where(
            (s > -1e-9) & (t > -1e-9) & (s + t < 1 + 1e-9), a[near, 2] + s * u[near, 2] + t * v[near, 2], np.inf
        )
        result[chunk] = z.min(1, initial=np.inf)
    return np.where(np.isfinite(result), result, np.nan)


def above(sheet: Mesh, points: Array) -> Mesh:
    """The sheet, raised locally wherever one of `points` would touch it."""
    points = tops(points[points[:, 2] > sheet.vertices[:, 2].min() - CLEARANCE_MM], 0.7, 2)
    excess = np.nan_to_num(points[:, 2] + CLEARANCE_MM / 2 - heights(sheet, points), nan=-1)
    for _ in range(8):
        points, excess = points[excess > 0], excess[excess > 0]
        if not len(points):
            break
        distances = np.linalg.norm(sheet.vertices[:, None, :2] - points[:, :2], axis=2)
        sheet = sheet.at(sheet.vertices + np.outer(((excess + 0.05) * ramp(distances, 9, 0)).max(1), (0, 0, 1)))
        excess = np.nan_to_num(points[:, 2] + CLEARANCE_MM / 2 - heights(sheet, points), nan=-1)
    return sheet
