"""Meshes from other code than the project's: scikit-fem's tetrahedra and matrices, and an OBJ writer."""

import numpy as np


def bar(size, cells):
    """A box of tetrahedra from scikit-fem's mesher."""
    import skfem
    from artirig.core.solid import TetMesh

    mesh = skfem.MeshTet.init_tensor(*(np.linspace(0, s, n + 1) for s, n in zip(size, cells, strict=True)))
    solid = TetMesh(mesh.p.T.copy(), mesh.t.T.astype(int))
    return TetMesh(solid.nodes, np.where(solid.volumes[:, None] < 0, solid.tets[:, [1, 0, 2, 3]], solid.tets))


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
