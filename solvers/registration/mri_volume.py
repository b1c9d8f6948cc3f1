"""Tongue and palate in an unlabelled MRI volume: the template's, laid on a few landmarks and drawn to the edges
that lie along their normals."""

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize
from scipy.sparse.linalg import splu

from ...core.errors import ArtirigError
from ...core.mesh import Anatomy, Mesh, ramp
from ...core.recording import Array
from ...core.volume import Volume
from ..geometry.icp import moved, pose, shifting, turning
from ..geometry.rbf import nearest_vertex, spread
from ..geometry.surface import Surface, adjacency

LANDMARKS = ("upper_incisor", "palate_top", "tongue_tip", "tongue_top", "tongue_back", "tongue_root")
HEAD_FROM_RAS = pose(np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 1]]))
STEP_MM, SEARCH_MM, ROUNDS = 0.4, (2.2, 1.2), 12
SEAM_MM, AIR = 0.4, 0.25  # air is darker than this share of flesh
STIFFNESS = (600, 15)
MOST_MISPLACED_MM = 30


def usual_landmarks(template: Anatomy) -> dict[str, Array]:
    tongue, palate = template.landmarks["tongue_midline"], template.landmarks["palate_midline"]
    top, back, root = (tongue[(tongue @ way).argmax()] for way in ((0, 0, 1), (-1, 0, 1), (-1, 0, 0)))
    points = np.zeros(3), palate[palate[:, 2].argmax()], tongue[0] + (1, 0, -1.5), top, back, root
    return dict(zip(LANDMARKS, points, strict=True))


def midsagittal(volume: Volume, middle: Array, reach: float) -> Array:
    """The pose that takes the scanner's mm to the head's axes, with y = 0 where the image mirrors itself best
    within `reach` of `middle`."""
    start = HEAD_FROM_RAS @ shifting(-middle)
    points = np.random.default_rng(0).uniform((-reach, 2, -reach), (reach, 0.8 * reach, reach), (6000, 3))

    def tried(values: Array) -> Array:
        return np.asarray(
            shifting(np.array([0, values[0], 0])) @ turning(np.array([values[1], 0, values[2]]) / reach) @ start
        )

    def unlikeness(values: Array) -> float:
        turned = volume.moved(tried(values))
        left, right = turned.at(points), turned.at(points * (1, -1, 1))
        both = np.isfinite(left + right)
        return (
            -float(np.corrcoef(left[both], right[both])[0, 1])
            if both.sum() > 200 and np.ptp(left[both]) * np.ptp(right[both])
            else 1
        )

    first = min((np.array([shift, 0, 0]) for shift in np.linspace(-0.15, 0.15, 9) * reach), key=unlikeness)
    options = {"initial_simplex": first + np.vstack([np.zeros(3), 2 * np.eye(3)]), "xatol": 0.1, "fatol": 1e-3}
    return tried(minimize(unlikeness, first, method="Nelder-Mead", options=options).x)


def fitted(volume: Volume, landmarks: dict[str, Array], template: Anatomy, source: str) -> tuple[Mesh, Mesh]:
    """The tongue and the palate, in the scanner's mm like the landmarks."""
    if missing := [name for name in LANDMARKS if name not in landmarks]:
        cure = "Place them on the slices in the sidebar, and give the file as --landmarks"
        raise ArtirigError(source, f"an unlabelled volume needs the landmarks {', '.join(missing)}", cure)
    given = np.array([landmarks[name] for name in LANDMARKS])
    if np.isnan(volume.at(given)).any():
        cause = f"the landmark {LANDMARKS[np.isnan(volume.at(given)).argmax()]} lies outside it"
        raise ArtirigError(
            source, cause, "Give landmarks in the volume's mm (right, anterior, superior), not in voxels"
        )
    usual, frame = np.array(list(usual_landmarks(template).values())), midsagittal(volume, given.mean(0), 40)
    frame = _levelled(moved(given, frame), usual) @ frame
    given = moved(given, frame) * (1, 0, 1)
    if (apart := np.linalg.norm(given - usual, axis=1)).max() > MOST_MISPLACED_MM:
        cause = f"the landmark {LANDMARKS[apart.argmax()]} is {apart.max():.0f} mm from where the others put it"
        raise ArtirigError(source, cause, "Check the landmarks on the slices")
    upright, tongue, palate = volume.moved(frame), template.meshes["Tongue"], template.meshes["Palate"]
    # Only the tip is a point of the flesh; the other landmarks just lie somewhere on its surface.
    tongue = _warped(tongue, usual[2::2], (given - usual)[2::2], 90)
    for _ in range(3):
        spots = np.vstack([tongue.vertices[tongue.vertices[:, 0].argmax()], Surface(tongue, 2).nearest(given[3:])[0]])
        tongue = _warped(tongue, spots, given[2:] - spots, 40)
    below = ramp(tongue.vertices[:, 2], given[3, 2] - 48, given[3, 2] - 36)
    tongue = _drawn_to_edges(tongue, upright, given[2:], below)
    rise = given[1, 2] - Surface(palate).nearest(given[1:2])[0][0, 2]
    palate = palate.at(
        palate.vertices + np.outer(palate.fields["vault"] * ramp(palate.vertices[:, 0], 0, -25), (0, 0, rise))
    )
    palate = _on_tongue(
        _drawn_to_edges(palate, upright, given[1:2], np.full(len(palate.vertices), 0.2)), tongue, upright
    )
    back = np.linalg.inv(frame)
    return tongue.at(moved(tongue.vertices, back)), palate.at(moved(palate.vertices, back))


def _warped(mesh: Mesh, sources: Array, moves: Array, reach: float) -> Mesh:
    return mesh.at(mesh.vertices + spread(mesh.vertices[:, ::2], sources[:, ::2], moves * (1, 0, 1), reach, 1e-3))


def _levelled(given: Array, usual: Array) -> Array:
    """Puts the incisor at the origin, and the head as level as the rest suggests."""
    a, b = ((points - points[0])[1:, ::2] @ (1, 1j) for points in (given, usual))
    # Which flesh is furthest back depends on the posture, so the scanner's own level has a say too.
    pitch = np.angle((b * a.conj()).sum()) / 2
    return np.asarray(turning(np.array([0, -pitch, 0])) @ shifting(-given[0] * (1, 0, 1)))


def _on_tongue(palate: Mesh, tongue: Mesh, volume: Volume) -> Mesh:
    """Where no air lies over the tongue, the palate touches it, whatever edges the bone above may show."""
    surface, flesh = Surface(tongue, 2), np.nanmedian(volume.at(tongue.vertices - 2 * tongue.normals))
    for _ in range(3):
        spots, normals, _ = surface.nearest(palate.vertices)
        heights = ((palate.vertices - spots) * normals).sum(1)
        over = volume.at(spots[:, None] + np.array([1.5, 2.5, 3.5])[:, None] * normals[:, None]).mean(1)
        touches = (heights < SEAM_MM) | ((over > AIR * flesh) & (heights < 9) & (normals[:, 2] > 0.4))
        moves = (SEAM_MM - heights)[:, None] * normals * touches[:, None]
        palate = palate.at(palate.vertices + _smooth(palate, np.where(touches, 1, 0.03), moves, 10))
    return palate


def _neighbours_mean(mesh: Mesh) -> sparse.csr_array:
    links = adjacency(mesh.edges, len(mesh.vertices))
    return sparse.csr_array(links.multiply(1 / links.sum(1)[:, None]))


def _smooth(mesh: Mesh, weights: Array, moves: Array, stiffness: float) -> Array:
    laplacian = sparse.eye(len(weights)) - _neighbours_mean(mesh)
    system = sparse.csc_matrix(sparse.diags(weights) + stiffness * laplacian.T @ laplacian)
    return np.asarray(splu(system, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve(weights[:, None] * moves))


def _drawn_to_edges(mesh: Mesh, volume: Volume, landmarks: Array, trust: Array) -> Mesh:
    """The faces point from bright flesh into what is darker: air, teeth, or the seam where two tissues touch."""
    mean, start = _neighbours_mean(mesh), mesh.vertices
    offsets = np.arange(-8, 8.01, STEP_MM)
    flesh = np.nanmedian(volume.at(start - 2 * mesh.normals))
    for stiffness, search in zip(np.geomspace(*STIFFNESS, ROUNDS), np.geomspace(*SEARCH_MM, ROUNDS), strict=True):
        normals = mesh.normals
        profiles = volume.at(mesh.vertices[:, None] + offsets[:, None] * normals[:, None]) / max(flesh, 1e-9)
        falls = np.nan_to_num(-gaussian_filter1d(profiles, 0.7 / STEP_MM, 1, order=1)) / STEP_MM
        falls = mean @ (mean @ falls)
        # Of the edges, a near one that is clear enough beats a strong one further off.
        peaks = (falls >= np.roll(falls, 1, 1)) & (falls >= np.roll(falls, -1, 1))
        scores = peaks * falls.clip(0, 0.3) * np.exp(-0.5 * (offsets / search) ** 2)
        weights, steps = np.clip(scores.max(1) / 0.12, 0, 1) ** 2 * trust + 1e-3, offsets[scores.argmax(1)]
        steps = np.where(scores.max(1) > 0.01, steps, 0)
        for landmark in landmarks:
            vertex = nearest_vertex(mesh, landmark)
            weights[vertex], steps[vertex] = 15, (landmark - mesh.vertices[vertex]) @ normals[vertex]
        mesh = mesh.at(start + _smooth(mesh, weights, mesh.vertices + steps[:, None] * normals - start, stiffness))
    return mesh


def at_mouth(volume: Volume, incisor: Array | None) -> Array:
    """The pose that stands the volume upright on its midsagittal plane with its `incisor` at the origin. Failing
    that landmark, the origin is put behind the lower face."""
    corners = volume.corners
    frame = midsagittal(volume, corners.mean(0), 0.3 * np.ptp(corners, axis=0).min())
    if incisor is None:
        (back, _, low), (front, _, high) = (end(moved(corners, frame), 0) for end in (np.min, np.max))
        xs, z = np.arange(back, front), low + min(0.15 * (high - low), 45)
        row = np.nan_to_num(volume.moved(frame).at(np.column_stack([xs, 0 * xs, 0 * xs + z])))
        place = np.array([xs[row >= 0.25 * row.max()].max() - 14, 0, z])
    else:
        place = moved(incisor[None], frame)[0] * (1, 0, 1)
    # The head's own plane may miss the mouth by a little.
    middle = moved((place + (-30, 0, 8))[None], np.linalg.inv(frame))[0]
    closer = midsagittal(volume, middle, 40)
    return np.asarray(shifting(-moved(place[None], closer @ np.linalg.inv(frame))[0] * (1, 0, 1)) @ closer)
