"""Segments the tongue and the palate in an unlabelled MRI volume, with a deformable model.

The template's surfaces are warped onto a few landmarks, and then drawn to the image's edges along their normals.
"""

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import splu

from ...core.errors import ArtirigError
from ...core.mesh import Anatomy, Mesh, smoothstep
from ...core.recording import Array
from ...core.volume import Volume
from ..geometry.rbf import rbf_interpolate
from ..geometry.surface import SurfaceQuery, adjacency_matrix, nearest_vertex
from ..geometry.transforms import affine_matrix, rotation_matrix, transform_points, translation_matrix
from .scan import QUERY_SPACING_MM

LANDMARKS = ("upper_incisor", "palate_top", "tongue_tip", "tongue_top", "tongue_back", "tongue_root")
HEAD_FROM_RAS = affine_matrix(np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 1]]))
TIP_OFFSET_MM = (1, 0, -1.5)  # from the front of the template's upper midline to the tongue tip
MAX_LANDMARK_OFFSET_MM = 30  # from the template's landmark
TISSUE_DEPTH_MM = 2  # the tissue's intensity is read this far inside a surface

# Finding the midsagittal plane
MOUTH_RADIUS_MM = 40
MOUTH_CENTRE_MM = (-30, 0, 8)
HEAD_RADIUS_FRACTION = 0.3  # of the volume's shortest side
MIRROR_POINTS, MIN_MIRROR_POINTS = 6000, 200
MIRROR_MIN_Y_MM, MIRROR_MAX_Y_FRACTION = 2, 0.8  # the fraction is of the radius
START_SHIFT_FRACTIONS = (-0.15, 0.15, 9)  # of the radius: the first, the last, and how many
SIMPLEX_MM, PLANE_TOLERANCE_MM, CORRELATION_TOLERANCE = 2, 0.1, 1e-3

# Guessing the incisor without a landmark
INCISOR_HEIGHT_FRACTION, MAX_INCISOR_HEIGHT_MM = 0.15, 45  # above the bottom of the volume
INCISOR_BEHIND_SKIN_MM = 14

# Warping the template onto the landmarks
COARSE_WARP_MM, FINE_WARP_MM = 90, 40  # the length scales of the RBF
FINE_WARP_PASSES, WARP_SLACK = 3, 1e-3
VAULT_RAMP_X_MM = (0, -25)  # the palate's rise to its landmark fades in between these

# Fitting a surface to the image's edges. A pair gives the values for the first and the last iteration.
EDGE_ITERATIONS = 12
EDGE_STIFFNESS = (600, 15)
EDGE_SEARCH_MM = (2.2, 1.2)
PROFILE_RANGE_MM, PROFILE_STEP_MM, PROFILE_BLUR_MM = (-8, 8.01), 0.4, 0.7
# An edge's strength is the fall in intensity per mm, as a fraction of the tissue's intensity.
MIN_EDGE_PER_MM, CLEAR_EDGE_PER_MM, MAX_EDGE_PER_MM = 0.01, 0.12, 0.3
LANDMARK_WEIGHT, PALATE_EDGE_WEIGHT = 15, 0.2  # a clear edge of the tongue has 1
NO_EDGES_BELOW_MM, FULL_EDGES_ABOVE_MM = 48, 36  # under the top of the tongue, whose base merges with other tissue

# Resting the palate on the tongue
RESTING_PASSES, RESTING_STIFFNESS, UNTOUCHED_WEIGHT = 3, 10, 0.03
SEAM_MM = 0.4  # left between the two
AIR_FRACTION = 0.25  # air is darker than this fraction of the tissue's intensity
AIR_PROBES_MM = (1.5, 2.5, 3.5)  # above the tongue
MAX_RESTING_GAP_MM, MIN_UPWARD_COSINE = 9, 0.4


def template_landmarks(template: Anatomy) -> dict[str, Array]:
    """Returns where each of LANDMARKS lies on the template, in head-frame mm."""
    tongue, palate = template.landmarks["tongue_midline"], template.landmarks["palate_midline"]
    top, back, root = (tongue[(tongue @ direction).argmax()] for direction in ((0, 0, 1), (-1, 0, 1), (-1, 0, 0)))
    points = np.zeros(3), palate[palate[:, 2].argmax()], tongue[0] + TIP_OFFSET_MM, top, back, root
    return dict(zip(LANDMARKS, points, strict=True))


def find_midsagittal_plane(volume: Volume, centre: Array, radius_mm: float) -> Array:
    """Returns the pose that takes the scanner's mm to the head's axes, with the midsagittal plane at y = 0.

    That is the plane across which the image correlates best with its reflection, within `radius_mm` of `centre`. Its
    offset, roll and yaw are found by the Nelder-Mead method.
    """
    from scipy.optimize import minimize  # here, since it is slow to import and most mouths have no MRI

    start = HEAD_FROM_RAS @ translation_matrix(-centre)
    low, high = (-radius_mm, MIRROR_MIN_Y_MM, -radius_mm), (radius_mm, MIRROR_MAX_Y_FRACTION * radius_mm, radius_mm)
    points = np.random.default_rng(0).uniform(low, high, (MIRROR_POINTS, 3))

    def pose_for(parameters: Array) -> Array:
        return np.asarray(
            translation_matrix(np.array([0, parameters[0], 0]))
            @ rotation_matrix(np.array([parameters[1], 0, parameters[2]]) / radius_mm)
            @ start
        )

    def asymmetry(parameters: Array) -> float:
        posed = volume.moved(pose_for(parameters))
        left, right = posed.at(points), posed.at(points * (1, -1, 1))
        both = np.isfinite(left + right)
        if both.sum() > MIN_MIRROR_POINTS and np.ptp(left[both]) * np.ptp(right[both]):
            return -float(np.corrcoef(left[both], right[both])[0, 1])
        return 1

    best_shift = min(
        (np.array([shift, 0, 0]) for shift in np.linspace(*START_SHIFT_FRACTIONS) * radius_mm), key=asymmetry
    )
    options = {
        "initial_simplex": best_shift + np.vstack([np.zeros(3), SIMPLEX_MM * np.eye(3)]),
        "xatol": PLANE_TOLERANCE_MM,
        "fatol": CORRELATION_TOLERANCE,
    }
    return pose_for(minimize(asymmetry, best_shift, method="Nelder-Mead", options=options).x)


def fit_tongue_and_palate(
    volume: Volume, landmarks: dict[str, Array], template: Anatomy, source: str
) -> tuple[Mesh, Mesh]:
    """Returns the surfaces of the tongue and the palate. Like the landmarks, they are in the scanner's mm."""
    if missing := [name for name in LANDMARKS if name not in landmarks]:
        cure = "Place them on the slices in the sidebar, and give the file as --landmarks"
        raise ArtirigError(source, f"an unlabelled volume needs the landmarks {', '.join(missing)}", cure)
    given = np.array([landmarks[name] for name in LANDMARKS])
    if np.isnan(volume.at(given)).any():
        cause = f"the landmark {LANDMARKS[np.isnan(volume.at(given)).argmax()]} lies outside it"
        raise ArtirigError(
            source, cause, "Give landmarks in the volume's mm (right, anterior, superior), not in voxels"
        )
    expected = np.array(list(template_landmarks(template).values()))
    frame = find_midsagittal_plane(volume, given.mean(0), MOUTH_RADIUS_MM)
    frame = _levelling_pose(transform_points(given, frame), expected) @ frame
    given = transform_points(given, frame) * (1, 0, 1)
    if (distances := np.linalg.norm(given - expected, axis=1)).max() > MAX_LANDMARK_OFFSET_MM:
        cause = f"the landmark {LANDMARKS[distances.argmax()]} is {distances.max():.0f} mm from where the others put it"
        raise ArtirigError(source, cause, "Check the landmarks on the slices")
    upright, tongue, palate = volume.moved(frame), template.meshes["Tongue"], template.meshes["Palate"]
    # Only the tip is a material point. The other landmarks just lie somewhere on the surface.
    tongue = _warp_sagittally(tongue, expected[2::2], (given - expected)[2::2], COARSE_WARP_MM)
    for _ in range(FINE_WARP_PASSES):
        tip = tongue.vertices[tongue.vertices[:, 0].argmax()]
        sources = np.vstack([tip, SurfaceQuery(tongue, QUERY_SPACING_MM).nearest(given[3:])[0]])
        tongue = _warp_sagittally(tongue, sources, given[2:] - sources, FINE_WARP_MM)
    edge_weights = smoothstep(tongue.vertices[:, 2], given[3, 2] - NO_EDGES_BELOW_MM, given[3, 2] - FULL_EDGES_ABOVE_MM)
    tongue = _fit_to_edges(tongue, upright, given[2:], edge_weights)
    rise = given[1, 2] - SurfaceQuery(palate).nearest(given[1:2])[0][0, 2]
    palate = palate.at(
        palate.vertices
        + np.outer(palate.fields["vault"] * smoothstep(palate.vertices[:, 0], *VAULT_RAMP_X_MM), (0, 0, rise))
    )
    palate = _fit_to_edges(palate, upright, given[1:2], np.full(len(palate.vertices), PALATE_EDGE_WEIGHT))
    palate = _rest_palate_on_tongue(palate, tongue, upright)
    to_scanner = np.linalg.inv(frame)
    tongue, palate = (mesh.at(transform_points(mesh.vertices, to_scanner)) for mesh in (tongue, palate))
    return tongue, palate


def _warp_sagittally(mesh: Mesh, sources: Array, displacements: Array, length_scale_mm: float) -> Mesh:
    """Warps the mesh by an RBF field in x and z that has those displacements at `sources`."""
    in_plane = displacements * (1, 0, 1)
    field = rbf_interpolate(mesh.vertices[:, ::2], sources[:, ::2], in_plane, length_scale_mm, WARP_SLACK)
    return mesh.at(mesh.vertices + field)


def _levelling_pose(given: Array, expected: Array) -> Array:
    """Returns the pose that puts the incisor at the origin, and pitches the head halfway to the rotation that fits the
    landmarks best (a 2-D Procrustes fit)."""
    a, b = ((points - points[0])[1:, ::2] @ (1, 1j) for points in (given, expected))
    # Which tissue is furthest back depends on the posture, so the scanner's own level counts for half.
    pitch = np.angle((b * a.conj()).sum()) / 2
    return np.asarray(rotation_matrix(np.array([0, -pitch, 0])) @ translation_matrix(-given[0] * (1, 0, 1)))


def _rest_palate_on_tongue(palate: Mesh, tongue: Mesh, volume: Volume) -> Mesh:
    """Moves the palate onto the tongue wherever no air lies between them, whatever edges the bone above may show."""
    surface = SurfaceQuery(tongue, QUERY_SPACING_MM)
    tissue_intensity = np.nanmedian(volume.at(tongue.vertices - TISSUE_DEPTH_MM * tongue.normals))
    for _ in range(RESTING_PASSES):
        closest, normals, _ = surface.nearest(palate.vertices)
        heights = ((palate.vertices - closest) * normals).sum(1)
        intensity_above = volume.at(closest[:, None] + np.array(AIR_PROBES_MM)[:, None] * normals[:, None]).mean(1)
        airless = (
            (intensity_above > AIR_FRACTION * tissue_intensity)
            & (heights < MAX_RESTING_GAP_MM)
            & (normals[:, 2] > MIN_UPWARD_COSINE)
        )
        touches = (heights < SEAM_MM) | airless
        displacements = (SEAM_MM - heights)[:, None] * normals * touches[:, None]
        weights = np.where(touches, 1, UNTOUCHED_WEIGHT)
        palate = palate.at(palate.vertices + _smooth_displacements(palate, weights, displacements, RESTING_STIFFNESS))
    return palate


def _neighbour_averaging(mesh: Mesh) -> sparse.csr_array:
    """Returns the (vertices, vertices) matrix that averages over each vertex's neighbours."""
    links = adjacency_matrix(mesh.edges, len(mesh.vertices))
    return sparse.csr_array(links.multiply(1 / links.sum(1)[:, None]))


def _smooth_displacements(mesh: Mesh, weights: Array, displacements: Array, stiffness: float) -> Array:
    """Fits a smooth field to the weighted (vertices, 3) displacements, by least squares with a Laplacian penalty."""
    laplacian = sparse.eye(len(weights)) - _neighbour_averaging(mesh)
    system = sparse.csc_matrix(sparse.diags(weights) + stiffness * laplacian.T @ laplacian)
    return np.asarray(
        splu(system, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve(weights[:, None] * displacements)
    )


def _fit_to_edges(mesh: Mesh, volume: Volume, landmarks: Array, edge_weights: Array) -> Mesh:
    """Moves the vertices along their normals to where the intensity falls, as an active surface that softens gradually.

    The faces point from bright tissue into what is darker: air, teeth, or the seam where two tissues touch. The surface
    is also drawn to the (k, 3) landmarks. `edge_weights`, (vertices,), says how far to trust the image.
    """
    averaging, start = _neighbour_averaging(mesh), mesh.vertices
    offsets = np.arange(*PROFILE_RANGE_MM, PROFILE_STEP_MM)
    tissue_intensity = np.nanmedian(volume.at(start - TISSUE_DEPTH_MM * mesh.normals))
    stiffnesses = np.geomspace(*EDGE_STIFFNESS, EDGE_ITERATIONS)
    searches = np.geomspace(*EDGE_SEARCH_MM, EDGE_ITERATIONS)
    for stiffness, search_mm in zip(stiffnesses, searches, strict=True):
        normals = mesh.normals
        profiles = volume.at(mesh.vertices[:, None] + offsets[:, None] * normals[:, None]) / max(tissue_intensity, 1e-9)
        slopes = gaussian_filter1d(profiles, PROFILE_BLUR_MM / PROFILE_STEP_MM, 1, order=1)
        edge_strengths = np.nan_to_num(-slopes) / PROFILE_STEP_MM
        edge_strengths = averaging @ (averaging @ edge_strengths)
        # A near edge that is clear enough beats a strong one further off.
        peaks = (edge_strengths >= np.roll(edge_strengths, 1, 1)) & (edge_strengths >= np.roll(edge_strengths, -1, 1))
        scores = peaks * edge_strengths.clip(0, MAX_EDGE_PER_MM) * np.exp(-0.5 * (offsets / search_mm) ** 2)
        weights = np.clip(scores.max(1) / CLEAR_EDGE_PER_MM, 0, 1) ** 2 * edge_weights + 1e-3
        steps = np.where(scores.max(1) > MIN_EDGE_PER_MM, offsets[scores.argmax(1)], 0)
        for landmark in landmarks:
            vertex = nearest_vertex(mesh, landmark)
            weights[vertex], steps[vertex] = LANDMARK_WEIGHT, (landmark - mesh.vertices[vertex]) @ normals[vertex]
        mesh = mesh.at(
            start + _smooth_displacements(mesh, weights, mesh.vertices + steps[:, None] * normals - start, stiffness)
        )
    return mesh


def find_mouth_frame(volume: Volume, incisor: Array | None) -> Array:
    """Returns the pose that stands the volume upright on its midsagittal plane, with `incisor` at the origin.

    Without that landmark, the origin is put just behind the lower face.
    """
    corners = volume.corners
    frame = find_midsagittal_plane(volume, corners.mean(0), HEAD_RADIUS_FRACTION * np.ptp(corners, axis=0).min())
    if incisor is None:
        (back, _, low), (front, _, high) = (end(transform_points(corners, frame), 0) for end in (np.min, np.max))
        xs, z = np.arange(back, front), low + min(INCISOR_HEIGHT_FRACTION * (high - low), MAX_INCISOR_HEIGHT_MM)
        row = np.nan_to_num(volume.moved(frame).at(np.column_stack([xs, 0 * xs, 0 * xs + z])))
        origin = np.array([xs[row >= AIR_FRACTION * row.max()].max() - INCISOR_BEHIND_SKIN_MM, 0, z])
    else:
        origin = transform_points(incisor[None], frame)[0] * (1, 0, 1)
    # The head's own plane may miss the mouth by a little.
    mouth_centre = transform_points((origin + MOUTH_CENTRE_MM)[None], np.linalg.inv(frame))[0]
    mouth_frame = find_midsagittal_plane(volume, mouth_centre, MOUTH_RADIUS_MM)
    on_midline = transform_points(origin[None], mouth_frame @ np.linalg.inv(frame))[0] * (1, 0, 1)
    return np.asarray(translation_matrix(-on_midline) @ mouth_frame)
