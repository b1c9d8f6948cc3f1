"""Shaping the palate to a trace if there is one, or else to the upper convex hull of the tongue coils (Steiner,
Richmond and Ouni 2013, section 3.2.1). Either way, no coil may lie above it."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from ...core.mesh import Anatomy, Mesh, smoothstep
from ...core.orientation import unit
from ...core.phonetics import phone_classes
from ...core.recording import Array, Note, Recording
from ...core.roles import MIDLINE_TONGUE, TONGUE
from ..geometry.rbf import rbf_interpolate
from . import parameters as params
from . import teeth_colliders

MIN_REPORTED_RAISE_MM = 0.8  # raising a measured palate by more than this gets a warning
NO_TRACE_NOTE = Note("guess", "No palate trace: it was shaped to the upper hull of the tongue coils.")
CELL_KEY_STRIDES = (1, 10**6)  # these turn a cell's x and y numbers into one integer
POINTS_PER_CHUNK = 100  # bounds the memory of testing points against triangles
TRIANGLE_TOLERANCE = 1e-9  # for barycentric coordinates, and for areas in square mm


def fit_palate(anatomy: Anatomy, recording: Recording, tracks: dict[str, Array]) -> tuple[Anatomy, list[Note]]:
    """Returns the anatomy with its palate fitted and the upper teeth's collider added, and notes for the report.

    The midline's rise over the template's is a radial basis function (RBF) interpolation along x, through the trace or
    the hull. The coil sample that lies furthest above the result is added as a further centre, until none does.
    """
    midline, trace = anatomy.landmarks["palate_midline"], recording.palate
    xs, template_z = midline[::-1, 0], midline[::-1, 2]

    def rise_of(points: Array) -> Array:
        """Returns (n, 2): each point's x, and its height over the unfitted midline."""
        return np.column_stack([points[:, 0], points[:, 2] - np.interp(points[:, 0], xs, template_z)])

    coils = np.concatenate([tracks[role] for role in MIDLINE_TONGUE if role in tracks])
    highest = highest_per_cell(coils[(coils[:, 0] > xs[0]) & (coils[:, 0] < xs[-1])], params.MIDLINE_RAISE_CELL_MM)
    lower_bound = rise_of(highest) + np.array([0, params.PALATE_CLEARANCE_MM])
    if trace is not None:
        off_midline = np.abs(trace[:, 1] - midline[0, 1])
        is_midsagittal = off_midline <= off_midline.min() + params.TRACE_MIDLINE_BAND_MM
        trace = trace[is_midsagittal & (trace[:, 0] < xs[-1]) & (trace[:, 0] > xs[0] - params.TRACE_OVERHANG_MM)]
    if trace is not None and len(trace) > 2:
        targets, regularisation = rise_of(highest_per_cell(trace, params.TRACE_CELL_MM)), params.TRACE_REGULARISATION
        notes = []
    else:
        hull = upper_hull(tracks, unit(params.HULL_DIRECTIONS))
        if recording.phones and not phone_classes.phones_in_class(recording, phone_classes.VELARS):
            # Without a velar, the tongue never reaches the vault.
            hull = hull[hull[:, 0] > xs[-1] - params.ALVEOLAR_RIDGE_LENGTH_MM]
        if "tongue_tip" in tracks:
            hull = np.vstack([hull, alveolar_contacts(recording, tracks["tongue_tip"])])
        targets, regularisation = rise_of(hull), params.HULL_REGULARISATION
        targets[:, 1] = np.maximum(targets[:, 1] + params.PALATE_CLEARANCE_MM, -params.MAX_HULL_LOWERING_MM)
        trace, notes = None, [NO_TRACE_NOTE]
    if "velum" in tracks:
        targets = np.concatenate([targets, rise_of(tracks["velum"][[tracks["velum"][:, 2].argmax()]])])
    scanned_x = anatomy.landmarks.get("scanned_midline", np.zeros((0, 3)))[:, 0]
    if len(scanned_x):  # There the palate has its shape already.
        targets = targets[np.abs(targets[:, :1] - scanned_x).min(1) > params.SCANNED_PALATE_MARGIN_MM]
        notes = notes if len(targets) and trace is None else []
        targets = np.concatenate([targets, np.column_stack([scanned_x, 0 * scanned_x])])
    # A low palate is low all along, and still slopes down to the incisors.
    lowering = min(targets[:, 1].mean(), 0) if len(targets) else 0
    at_gum_line = min(targets[targets[:, 0].argmax(), 1], 0) if len(targets) else 0
    regularisations = np.append(np.full(len(targets), regularisation), params.GUM_LINE_REGULARISATION)
    targets = np.concatenate([targets, [[xs[-1] + params.GUM_LINE_AHEAD_MM, at_gum_line]]])
    behind, ahead = params.PALATE_GRID_MARGINS_MM
    grid = np.arange(xs[0] - behind, xs[-1] + ahead, params.PALATE_GRID_STEP_MM)

    def interpolate(centres: Array, slack: Array) -> Array:
        values = centres[:, 1] - lowering
        return lowering + rbf_interpolate(grid[:, None], centres[:, :1], values, params.PALATE_REACH_MM, slack)

    first_rise = rise = interpolate(targets, regularisations)
    for _ in range(params.MAX_MIDLINE_RAISES):
        excess = lower_bound[:, 1] - np.interp(lower_bound[:, 0], grid, rise)
        if not len(lower_bound) or excess.max() < params.MIDLINE_RAISE_TOLERANCE_MM:
            break
        targets = np.concatenate([targets, lower_bound[[excess.argmax()]]])
        regularisations = np.append(regularisations, params.MIDLINE_RAISE_REGULARISATION)
        rise = interpolate(targets, regularisations)

    # The nasal floor does not repeat the palate's bumps, unless the bone between them would get too thin.
    spread = params.NASAL_FLOOR_SMOOTHING_MM / params.PALATE_GRID_STEP_MM
    nasal_rise = gaussian_filter1d(maximum_filter1d(rise, round(2 * spread)), spread) - params.NASAL_FLOOR_SAG_MM
    nasal_rise = np.maximum(nasal_rise, gaussian_filter1d(rise, spread))

    def lift_vault(mesh: Mesh) -> Mesh:
        x, _, z = mesh.vertices.T
        is_nasal = smoothstep(z - np.interp(x, xs, template_z), *params.NASAL_FLOOR_RAMP_MM)
        lift = (1 - is_nasal) * np.interp(x, grid, rise) + is_nasal * np.interp(x, grid, nasal_rise)
        lift *= mesh.fields.get("vault", 0)
        return mesh.at(mesh.vertices + np.outer(lift, (0, 0, 1)))

    meshes = {name: lift_vault(mesh) for name, mesh in anatomy.meshes.items()}
    meshes["Palate"] = _with_lowered_edges(meshes["Palate"], grid, rise, anatomy.landmarks["upper_incisor"][2])
    midline = midline + np.outer(np.interp(midline[:, 0], grid, rise), (0, 0, 1))
    anatomy, local_raise = raise_above_coils(Anatomy(meshes, anatomy.landmarks | {"palate_midline": midline}), tracks)
    raised = max(float((rise - first_rise).max()), local_raise)
    # A coil that only comes as near as the trace's own coil did is no cause for a warning.
    if (trace is not None or len(scanned_x)) and raised > MIN_REPORTED_RAISE_MM + params.PALATE_CLEARANCE_MM / 2:
        notes.append(raised_warning("scanned palate" if len(scanned_x) else "palate trace", raised))
    return anatomy, notes


def _with_lowered_edges(sheet: Mesh, grid: Array, rise: Array, occlusal_z: float) -> Mesh:
    """Returns the palate with its edges following the midline down, so that it stays an arch."""
    x, _, z = sheet.vertices.T
    lowest = np.minimum(occlusal_z + params.MIN_PALATE_EDGE_Z_MM, z)
    lowered = z + (1 - sheet.fields["vault"]) * np.minimum(np.interp(x, grid, rise), 0)
    return sheet.at(np.column_stack([sheet.vertices[:, :2], np.maximum(lowered, lowest)]))


def raise_above_coils(anatomy: Anatomy, tracks: dict[str, Array]) -> tuple[Anatomy, float]:
    """Returns the anatomy with the palate and a new upper guard above every tongue coil, and the largest raise (mm)."""
    coils, before = np.concatenate([tracks[role] for role in TONGUE if role in tracks]), anatomy.meshes["Palate"]
    sheet = _raise_sheet(before, coils)
    guard = teeth_colliders.upper_guard(sheet, anatomy.landmarks["upper_incisor"], anatomy.landmarks["molar_cusps"])
    raised = float((sheet.vertices - before.vertices)[:, 2].max())
    return anatomy.with_meshes(**{"Palate": sheet, teeth_colliders.UPPER_GUARD: _raise_sheet(guard, coils)}), raised


def raised_warning(palate_name: str, raised_mm: float) -> Note:
    return Note("warning", f"Tongue coils pass through the {palate_name}: it was raised by up to {raised_mm:.1f} mm.")


def upper_hull(tracks: dict[str, Array], directions: Array) -> Array:
    """Returns (n, 3) points on or near the convex hull of the midline tongue coils.

    They are each coil's support points (its furthest samples) in the (k, 3) unit `directions`, where no other coil goes
    much further. None of them passes the palate, and some touch it.
    """
    midline_tracks = [tracks[role] for role in MIDLINE_TONGUE if role in tracks]
    support_points = np.array([track[(track @ directions.T).argmax(0)] for track in midline_tracks])
    extents = np.einsum("cdi,di->cd", support_points, directions)
    return np.unique(support_points[extents > extents.max(0) - params.HULL_TOLERANCE_MM], axis=0)


def alveolar_contacts(recording: Recording, tip: Array) -> Array:
    """Returns (n, 3) points on the alveolar ridge, from where the tip goes furthest up and forward: in the whole
    recording, and in each labelled t, d, n and l."""
    spans = [np.arange(len(tip)), *phone_classes.frames_in_class(recording, phone_classes.ALVEOLAR_CLOSURES)]
    peaks = np.array([tip[frames[(tip[frames] @ (1, 0, 1)).argmax()]] for frames in spans])
    # A dark l or a glottal t never reaches the ridge.
    closures = peaks[peaks @ (1, 0, 1) > peaks[0] @ (1, 0, 1) - params.ALVEOLAR_PEAK_TOLERANCE_MM]
    return np.asarray(highest_per_cell(closures, params.ALVEOLAR_PEAK_CELL_MM) + params.TIP_COIL_TO_RIDGE_MM)


def highest_per_cell(points: Array, cell_mm: float, axes: int = 1) -> Array:
    """Returns the highest of the (n, 3) points in each cell of a grid along x, or over x and y if `axes` is 2."""
    points = points[np.argsort(-points[:, 2], kind="stable")]
    cells = np.floor(points[:, :axes] / cell_mm).astype(int) @ CELL_KEY_STRIDES[:axes]
    return np.asarray(points[np.unique(cells, return_index=True)[1]])


def sheet_heights(sheet: Mesh, points: Array) -> Array:
    """Returns the z of a sheet at the x and y of each of the (n, 3) points, by barycentric interpolation.

    It is the lowest z where the sheet folds, and NaN where the sheet does not cover the point.
    """
    result = np.full(len(points), np.inf)
    a, b, c = sheet.vertices[sheet.triangles.T]
    u, v = b - a, c - a
    area = u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]
    has_area = np.abs(area) > TRIANGLE_TOLERANCE
    low, high = np.minimum(a, np.minimum(b, c)), np.maximum(a, np.maximum(b, c))
    order = np.argsort(points[:, 0])
    for chunk in np.array_split(order, 1 + len(order) // POINTS_PER_CHUNK):
        x, y = points[chunk, :1], points[chunk, 1:2]
        near = (low[:, 0] <= x.max(initial=-np.inf)) & (high[:, 0] >= x.min(initial=np.inf)) & has_area
        dx, dy = x - a[near, 0], y - a[near, 1]
        s = (dx * v[near, 1] - dy * v[near, 0]) / area[near]
        t = (dy * u[near, 0] - dx * u[near, 1]) / area[near]
        inside = (s > -TRIANGLE_TOLERANCE) & (t > -TRIANGLE_TOLERANCE) & (s + t < 1 + TRIANGLE_TOLERANCE)
        result[chunk] = np.where(inside, a[near, 2] + s * u[near, 2] + t * v[near, 2], np.inf).min(1, initial=np.inf)
    return np.where(np.isfinite(result), result, np.nan)


def _raise_sheet(sheet: Mesh, points: Array) -> Mesh:
    """Returns the sheet with a smooth bump wherever one of the (n, 3) points would touch it."""
    points = points[points[:, 2] > sheet.vertices[:, 2].min() - params.PALATE_CLEARANCE_MM]
    points = highest_per_cell(points, params.LOCAL_RAISE_CELL_MM, 2)
    excess = np.nan_to_num(points[:, 2] + params.PALATE_CLEARANCE_MM / 2 - sheet_heights(sheet, points), nan=-1)
    for _ in range(params.MAX_LOCAL_RAISES):
        points, excess = points[excess > 0], excess[excess > 0]
        if not len(points):
            break
        distances = np.linalg.norm(sheet.vertices[:, None, :2] - points[:, :2], axis=2)
        bumps = (excess + params.LOCAL_RAISE_OVERSHOOT_MM) * smoothstep(distances, params.LOCAL_RAISE_RADIUS_MM, 0)
        sheet = sheet.at(sheet.vertices + np.outer(bumps.max(1), (0, 0, 1)))
        excess = np.nan_to_num(points[:, 2] + params.PALATE_CLEARANCE_MM / 2 - sheet_heights(sheet, points), nan=-1)
    return sheet
