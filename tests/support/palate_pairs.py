"""Registration trials in which the MRI's palate differs from the dental scan's, on casts of several origins."""

from functools import cache

import numpy as np
from artirig.addon.mouth import scans
from artirig.assets.anatomy import tongue
from artirig.assets.anatomy.template import template
from artirig.core.mesh import Mesh, grid_faces
from artirig.core.progress import finish
from artirig.solvers.anatomy.palate import sheet_heights
from artirig.solvers.geometry.icp import IcpTarget
from artirig.solvers.geometry.surface import component_labels
from artirig.solvers.geometry.transforms import rotation_degrees, rotation_matrix, transform_points
from artirig.solvers.registration import dental
from artirig.solvers.registration.assembly import registering_scans
from artirig.solvers.registration.scan import Scan, clean_scan
from scipy.interpolate import RBFInterpolator
from scipy.ndimage import binary_opening, distance_transform_edt, gaussian_filter, label

from . import trials

CASTS = ("artisynth", "ict", "vtl", "intraoral")


@cache
def cast(shared, name):
    """An upper arch in the head frame: ArtiSynth's bone, ICT's teeth and gums, VocalTractLab's, or a real scan."""
    folder = shared / "data/anatomy"
    if name == "artisynth":
        return trials.anatomy(shared)["maxilla"]
    if name == "ict":
        head = scans.read_scan(folder / "ict-facekit/generic_neutral_mesh.obj", "maxilla").mesh
        opened = scans.read_scan(folder / "ict-facekit/jawOpen.obj", "maxilla").mesh
        is_still = np.linalg.norm(opened.vertices - head.vertices, axis=1) < 0.02
        mesh = head.only([n for n in np.flatnonzero(is_still) if 14062 <= n <= 21450]).surface()
    elif name == "vtl":
        data = np.load(folder / "vtl/vcv_tksl.npz")
        teeth, cover = data["upper_teeth_vertices"], data["upper_cover_vertices"][0]
        faces = np.vstack([data["upper_teeth_faces"], data["upper_cover_faces"] + len(teeth)])
        mesh = Mesh.of_triangles(np.vstack([teeth, cover]).astype(float), faces)
        mesh = mesh.only(np.flatnonzero(mesh.vertices[:, 0] > -3)).surface()
    else:
        mesh = scans.read_scan(folder / "mesh-labeler/Example_01_converted.stl", "maxilla").mesh
    return dental.orient_arch(scans.decimate_scan(clean_scan(Scan(name, "maxilla", mesh))), template()).mesh


def seen_by_mri(maxilla, rng):
    """The cast's palate, toothless and blurred by 1.5 mm, under up to 1.5 mm of mucosa that varies by 0.7 mm."""
    grid = np.dstack([*np.mgrid[-56:-2:1.5, -27:27.1:1.5], np.zeros((36, 37))])
    heights = sheet_heights(maxilla, grid.reshape(-1, 3)).reshape(grid.shape[:2])
    arch = np.abs(grid[..., 1]) < np.interp(grid[..., 0], (-45, -26, -10, -2), (23, 20, 14, 5))
    is_known = heights < 28
    if (arch & ~is_known).sum() > 100:  # The vault was trimmed off the cast, but the MRI has one.
        places = np.vstack([grid[is_known][::3, :2], [(-33, 0), (-50, 0)]])
        vault = RBFInterpolator(places, np.r_[heights[is_known][::3], 22, 20], smoothing=1)
        heights[~is_known] = vault(grid[~is_known][:, :2])
    nearest = distance_transform_edt(~(heights < 28), return_distances=False, return_indices=True)
    grid[..., 2] = gaussian_filter(heights[tuple(nearest)], 1)
    pieces = label(binary_opening((grid[..., 2] > 4) & arch, np.ones((2, 2))))[0]
    inside = pieces == np.bincount(pieces[pieces > 0]).argmax()
    bumps = gaussian_filter(rng.normal(size=inside.shape), 5)
    sheet = Mesh.of(grid.reshape(-1, 3), grid_faces(grid), "")
    mucosa = (rng.uniform(0, 1.5) + 0.7 * bumps / bumps.std()).ravel()[:, None]
    normals = np.dstack([*np.gradient(grid[..., 2], 1.5), -np.ones(inside.shape)]).reshape(-1, 3).clip(-2, 2)
    sheet = sheet.at(sheet.vertices + mucosa * normals / np.linalg.norm(normals, axis=1, keepdims=True))
    sheet = sheet.only(np.flatnonzero(inside)).surface()
    piece = component_labels(sheet.edges, len(sheet.vertices))
    return (
        Mesh.of_triangles(sheet.vertices, sheet.triangles)
        .only(np.flatnonzero(piece == np.bincount(piece).argmax()))
        .surface()
    )


def real_tongue(shared, maxilla, rng):
    """An Ultrax speaker's schwa, pitched at random, with its tip behind the incisors and 1 to 6 mm below the roof."""
    paths = sorted((shared / "data/tongues/ultrax-NC-ND").glob("*Phoneme09.ply"))
    mesh = scans.read_scan(paths[rng.integers(len(paths))], "tongue").mesh
    points = mesh.vertices[:, [1, 0, 2]] * (-1, 1, 1)
    points = transform_points(points, rotation_matrix(np.array([0, np.radians(rng.normal(0, 5)), 0])))
    points -= (points[:, 0].max() + rng.uniform(4, 9), np.median(points[:, 1]), 0)
    roof = np.fmin(sheet_heights(maxilla, points), 20)
    points[:, 2] += (roof - points[:, 2])[points[:, 0] > -50].min() - rng.uniform(1, 6)
    return mesh.at(points)


def picked_pairs(palate, maxilla, rng, error_mm):
    """Points on the palate, at the front, back and sides of what the cast has of it, and those on the cast."""
    surface = IcpTarget.of(maxilla)
    shared = palate.vertices[np.linalg.norm(surface.closest(palate.vertices)[0], axis=1) < 2]
    places = shared[[*shared[:, :2].argmin(0), *shared[:, :2].argmax(0)]]
    missed = places + rng.normal(0, error_mm / 2**0.5, places.shape)
    return places, missed - surface.closest(missed)[0]


def trial(shared, name, seed, with_tongue=True, pair_error_mm=None):
    """The MRI's error in mm at the tongue and in degrees, and the registration's fit.

    Both sources get a random pose and 0.3 mm of noise. The MRI also gets a smooth distortion of up to 1 mm, 3 % of
    stray vertices, and up to 30 % of its hard palate cut away. With `pair_error_mm`, four pairs of points are given,
    each picked that far off along the surface.
    """
    rng, maxilla = np.random.default_rng(seed), cast(shared, name)
    if name == "artisynth":
        palate, body = (trials.anatomy(shared)[organ] for organ in ("palate", "tongue"))
    else:
        palate, body = seen_by_mri(maxilla, rng), real_tongue(shared, maxilla, rng)
    dental_pose, mri_pose, waves, phases = (
        trials.random_pose(rng),
        trials.random_pose(rng),
        rng.normal(0, 0.04, (3, 3)),
        rng.uniform(0, 7, 3),
    )

    def scanned(mesh):
        points = mesh.vertices
        strays = rng.normal(0, 4, points.shape) * (rng.random((len(points), 1)) < 0.03)
        return mesh.at(
            transform_points(
                points + 0.58 * np.sin(points @ waves + phases) + rng.normal(0, 0.3, points.shape) + strays, mri_pose
            )
        )

    palate = palate.only(trials.uncut(palate.vertices, rng, rng.uniform(70, 100))).surface()
    noisy = maxilla.vertices + rng.normal(0, 0.3 if name == "artisynth" else 0.05, maxilla.vertices.shape)
    meshes = {"maxilla": maxilla.at(transform_points(noisy, dental_pose)), "palate": scanned(palate)}
    meshes |= {"tongue": scanned(body)} if with_tongue else {}
    given = {organ: clean_scan(Scan(organ, organ, mesh)) for organ, mesh in meshes.items()}
    pairs = None
    if pair_error_mm is not None:
        picked = picked_pairs(palate, maxilla, rng, pair_error_mm)
        pairs = np.stack([transform_points(picked[0], mri_pose), transform_points(picked[1], dental_pose)], 1)
    found = finish(registering_scans(given, template(), tongue.tongue_mesh(2), False, np.eye(4), pairs))
    error = (
        np.linalg.inv(found.poses["maxilla"] @ dental_pose)
        @ found.poses["tongue" if with_tongue else "palate"]
        @ mri_pose
    )
    millimetres = np.linalg.norm(transform_points(body.vertices, error) - body.vertices, axis=1).mean()
    return float(millimetres), float(rotation_degrees(error)), found.fits[0]
