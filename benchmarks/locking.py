"""How far linear tetrahedra lock at Poisson's ratio 0.49: frequencies against scikit-fem's quadratic elements."""

import sys
from pathlib import Path

import numpy as np
from artirig.assets.anatomy.template import template
from artirig.solvers.fem import elasticity, meshing
from paper import PAPER
from scipy.sparse.linalg import LinearOperator, eigsh, splu

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from artirig.core.progress import finish
from support.meshes import skfem_matrices

for name, solid in (
    ("The paper's mesh", PAPER),
    ("The template's", meshing.tetrahedralise(template().meshes["Tongue"])),
):
    k, m = skfem_matrices(solid, 0.49, quadratic=True)
    factors = splu((k + 1e-3 * m).tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    truth = np.sort(eigsh(k, 100, m, -1e-3, OPinv=LinearOperator(k.shape, factors.solve), tol=1e-5)[0])[6:]
    for nodal in (False, True):
        errors = np.sqrt(finish(elasticity.solving_modes(solid, 0.49, 100, nodal)).stiffness[6:] / truth) * 100 - 100
        kind, worst = "nodal pressure" if nodal else "plain", errors[np.abs(errors).argmax()]
        print(f"{name}, {kind}: frequencies {errors.mean():+.1f} % on average, {worst:+.1f} % at worst")
