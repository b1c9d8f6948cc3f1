import numpy as np

SPEECH = {
    "hprc": "hprc-mview/F01_B01_S01_R01_N.mat",
    "test3d": "mview-test3d/test3D.mat",
    "fsew0": "mocha-fsew0/fsew0_001.ema",
    "msak0": "mocha-msak0-bvh/msak0_001.bvh",
    "reidy": "ag501-reidy-greek/0021.pos",
    "tardis": "ag501-tardis/sf2_0005.txt",
    "stem": "stem-e2va/CXYFNE01.mat",
    "marquette": "ndi-marquette-jaw/sub003_oe.tsv",
    "xrmb": "xrmb-jw11/jw11_tp005.txy",
}


def write_table(path, tracks, rate=200, times=None):
    """A CSV of {name: (frames, 3)}, written without the project's own writer."""
    values = np.hstack(list(tracks.values()))
    times = np.arange(len(values)) / rate if times is None else times
    header = ",".join(["time", *(f"{name}_{axis}" for name in tracks for axis in "xyz")])
    np.savetxt(path, np.column_stack([times, values]), "%.9g", ",", header=header, comments="", encoding="utf-8")
    return path


def sample_tracks(repeats=1):
    from artirig.assets.sample import sample

    return {role: np.tile(track, (repeats, 1)) for role, track in sample().tracks.items()}


def texts(recording, kind):
    return " ".join(note.text for note in recording.notes if note.kind == kind)


def seek(seconds):
    import bpy

    scene = bpy.context.scene
    frame = scene.frame_start + seconds * scene.render.fps / scene.render.fps_base
    scene.frame_set(int(frame), subframe=frame % 1)


def head_frame(points):
    x, y, z = np.asarray(points, float).T
    return np.stack([-y, x, z], -1) * 1000


def vertices(obj):
    """Evaluated, in the world, in head-frame mm."""
    import bpy

    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = np.empty(len(evaluated.data.vertices) * 3, "f")
    evaluated.data.vertices.foreach_get("co", points)
    world = np.array(evaluated.matrix_world)
    return head_frame(points.reshape(-1, 3) @ world[:3, :3].T + world[:3, 3])


def gap(obj, point):
    return np.linalg.norm(vertices(obj) - point, axis=1).min()


def bar(size, cells):
    """A box of tetrahedra from scikit-fem's mesher."""
    import skfem
    from artirig.core.solid import Solid

    mesh = skfem.MeshTet.init_tensor(*(np.linspace(0, s, n + 1) for s, n in zip(size, cells, strict=True)))
    solid = Solid(mesh.p.T.copy(), mesh.t.T.astype(int))
    return Solid(solid.nodes, np.where(solid.volumes[:, None] < 0, solid.tets[:, [1, 0, 2, 3]], solid.tets))


def skfem_matrices(solid, poisson, quadratic=False):
    """K and M for a unit modulus and density."""
    import skfem
    from skfem.helpers import dot
    from skfem.models.elasticity import lame_parameters, linear_elasticity

    mesh = skfem.MeshTet(solid.nodes.T.copy(), solid.tets.T.copy())
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTetP2() if quadratic else skfem.ElementTetP1()))
    mass = skfem.BilinearForm(lambda u, v, _: dot(u, v))
    return linear_elasticity(*lame_parameters(1, poisson)).assemble(basis), mass.assemble(basis)


def write_obj(path, mesh):
    lines = [f"v {x} {y} {z}" for x, y, z in mesh.vertices] + [f"f {a} {b} {c}" for a, b, c in mesh.triangles + 1]
    path.write_text("\n".join(lines))
    return path


# Model-labelled on the midsagittal slice of the niivue head, in its own mm.
NIIVUE_LANDMARKS = """upper_incisor,-2,109,-124
palate_top,-1,78,-101
tongue_tip,-2,103,-118
tongue_top,-1,76,-103
tongue_back,-1,49,-114
tongue_root,-1,32,-138
"""
