"""Seeded registration trials on the ArtiSynth anatomy or a made one, for tests and benchmarks."""

from functools import cache
from pathlib import Path

import numpy as np
from artirig.assets.anatomy import tongue
from artirig.assets.anatomy.template import template
from artirig.core.mesh import Mesh
from artirig.core.progress import finish
from artirig.core.recording import Recording
from artirig.solvers.anatomy.scan_placement import place_scans
from artirig.solvers.geometry.surface import sample_surface
from artirig.solvers.geometry.transforms import affine_matrix, transform_points
from artirig.solvers.registration.assembly import registering_scans
from artirig.solvers.registration.scan import Scan, clean_scan
from scipy.spatial.transform import Rotation

from support.meshes import write_obj


def anatomy(shared):
    """In the head frame. "vault" is the maxilla's own palate and gums, divided anew; "palate" is ArtiSynth's sheet."""
    data = np.load(shared / "data/anatomy/derived/tongue1803_incisor_frame.npz")
    meshes = {
        n: Mesh.of_triangles(data[f"{n}_vertices"].astype(float), data[f"{n}_faces"])
        for n in ("maxilla", "palate", "jaw")
    }
    meshes["tongue"] = Mesh.of_triangles(data["nodes"].astype(float), data["surface_faces"]).surface()
    return meshes | {"vault": _vault(meshes["maxilla"])}


def reshaped(points):
    """Another speaker's: 4 % larger about the incisor edge, and bent smoothly by up to 1 mm, alike on both sides."""
    x, y, z = points.T
    return 1.04 * points + np.column_stack([np.sin(z / 14), 0.8 * np.sin(y / 12), 0.5 * np.sin(z / 9) * np.cos(x / 15)])


@cache
def made_anatomy():
    """The template, reshaped, under the names that `anatomy` has. The maxilla has the hard palate, as a cast has."""
    parts = {"maxilla": "Maxilla", "palate": "Palate", "jaw": "Mandible", "tongue": "Tongue"}
    meshes = {name: template().meshes[part].surface() for name, part in parts.items()}
    meshes = {name: Mesh.of_triangles(reshaped(mesh.vertices), mesh.triangles) for name, mesh in meshes.items()}
    bone, vault = meshes["maxilla"], meshes["palate"]
    vault = vault.only(np.flatnonzero(vault.vertices[:, 0] > -50)).surface()
    triangles = np.vstack([bone.triangles, vault.triangles + len(bone.vertices)])
    return meshes | {
        "vault": vault,
        "maxilla": Mesh.of_triangles(np.vstack([bone.vertices, vault.vertices]), triangles),
    }


def write_scan(path, name, given, mm_a_unit=1):
    """An OBJ file of one of the made meshes, in the pose `given`."""
    mesh = made_anatomy()[name]
    return write_obj(path, mesh.at(transform_points(mesh.vertices, given) / mm_a_unit))


def _vault(maxilla):
    from artirig.core.mesh import grid_faces
    from artirig.solvers.anatomy.palate import sheet_heights

    grid = np.dstack([*np.mgrid[-55:-3:1.0, -24:24.1:1.0], np.zeros((52, 49))])
    points = grid.reshape(-1, 3)
    points[:, 2] = sheet_heights(maxilla, points)
    inside = (np.abs(points[:, 1]) < np.interp(points[:, 0], (-45, -26, -10, -4), (21, 18.5, 14, 5))) & (
        points[:, 2] < 22
    )
    return Mesh.of(points, grid_faces(grid), "").only(np.flatnonzero(inside)).surface()


def random_pose(rng, degrees=None, mm=100):
    turn = Rotation.from_quat(rng.normal(size=4))
    if degrees:
        turn = Rotation.from_rotvec(turn.as_rotvec() / turn.magnitude() * np.radians(degrees))
    shift = rng.normal(size=3)
    return affine_matrix(turn.as_matrix(), shift / np.linalg.norm(shift) * mm)


def spoiled(points, rng):
    """0.3 mm of noise on each axis, and one point in ten thrown 3 to 15 mm."""
    throws = rng.normal(size=points.shape)
    throws *= (rng.uniform(3, 15, len(points)) * (rng.random(len(points)) < 0.1) / np.linalg.norm(throws, axis=1))[
        :, None
    ]
    return points + rng.normal(0, 0.3, points.shape) + throws


def uncut(points, rng, percent=70):
    """The points that stay when all but that `percent` of the hard palate is cut off one side, at random."""
    angle = rng.uniform(0, 2 * np.pi)
    along, hard = points[:, :2] @ (np.cos(angle), np.sin(angle)), (points[:, 0] > -55) & (points[:, 2] > -2)
    return np.flatnonzero(along < np.percentile(along[hard], percent))


def trial(meshes, seed, palate="vault", organs=("maxilla", "palate", "tongue"), spoil=True):
    """For each organ, the pose that was found times the one that it was given, which should be the identity.

    Maxilla, MRI (palate and tongue) and EMA are the three sources. The EMA's is a 3-D trace whose head frame is off by
    3 mm and 4 degrees.
    """
    rng = np.random.default_rng(seed)
    dental, mri, ema = random_pose(rng), random_pose(rng), random_pose(rng, 4, 3)
    given = {"maxilla": dental, "palate": mri, "tongue": mri}
    sources = {"maxilla": meshes["maxilla"], "palate": meshes[palate], "tongue": meshes["tongue"]}
    trace = sample_surface(meshes["vault"], 2)[0]
    trace = trace[rng.permutation(len(trace))[:1500]]
    if spoil:
        sources["palate"] = sources["palate"].only(uncut(sources["palate"].vertices, rng)).surface()
        sources = {organ: mesh.at(spoiled(mesh.vertices, rng)) for organ, mesh in sources.items()}
        trace = spoiled(trace, rng)
    scans = {o: clean_scan(Scan(o, o, sources[o].at(transform_points(sources[o].vertices, given[o])))) for o in organs}
    own = finish(registering_scans(scans, template(), tongue.tongue_mesh(2), False, np.eye(4)))
    recording = Recording(Path("trial"), "csv", 1, np.zeros(1), (), palate=transform_points(trace, ema))
    own = place_scans(own, recording, {}, np.zeros(3), np.eye(4))[0]
    return {organ: np.linalg.inv(ema) @ own.poses[organ] @ given[organ] for organ in organs}


def errors(meshes, found, palate="vault", truth=None):
    """The worst of the organs' mean displacements in mm, and of their turns in degrees."""
    apart = []
    for organ, matrix in found.items():
        points, wanted = meshes[palate if organ == "palate" else organ].vertices, truth[organ] if truth else np.eye(4)
        points = points[points[:, 0] > -55] if organ == "palate" else points
        turn = Rotation.from_matrix((matrix @ np.linalg.inv(wanted))[:3, :3]).magnitude()
        apart.append(
            (
                np.linalg.norm(transform_points(points, matrix) - transform_points(points, wanted), axis=1).mean(),
                np.degrees(turn),
            )
        )
    return np.max(apart, 0)


def tumbled(scan, seed=0):
    return scan.transformed(random_pose(np.random.default_rng(seed)))
