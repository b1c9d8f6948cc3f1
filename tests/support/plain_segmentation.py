"""Algorithm 5.1 of Yang et al. as it is written, with the modes of equations 8 and 11 formed in full."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu


def element_matrices(nodes, tets, poisson):
    lam, mu = poisson / ((1 + poisson) * (1 - 2 * poisson)), 1 / (2 + 2 * poisson)
    corners = np.dstack([nodes[tets], np.ones(tets.shape)])
    g, volumes = np.linalg.inv(corners)[:, :3].transpose(0, 2, 1), np.abs(np.linalg.det(corners)) / 6
    k = lam * np.einsum("eai,ebj->eaibj", g, g) + mu * np.einsum("eaj,ebi->eaibj", g, g)
    k += mu * np.einsum("eak,ebk,ij->eaibj", g, g, np.eye(3))
    return k.reshape(-1, 12, 12) * volumes[:, None, None], volumes


def static_modes(k, given):
    rest = np.setdiff1d(np.arange(k.shape[0]), given)
    modes = np.zeros((k.shape[0], len(given)))
    modes[given] = np.eye(len(given))
    if len(rest):
        modes[rest] = -splu(k[rest][:, rest].tocsc()).solve(k[rest][:, given].toarray())
    return modes


def determinate(points):
    """Six freedoms that hold a body still. The paper's choice fails for a triangle that lies along an axis."""
    from scipy.linalg import qr

    motions = np.dstack([np.tile(np.eye(3), (len(points), 1, 1)), np.cross(np.eye(3), points[:, None])]).reshape(-1, 6)
    return qr(motions.T, mode="r", pivoting=True)[1][:6]


def segment(nodes, tets, u, seeds, kind, held=(), poisson=0.49):
    matrices, volumes = element_matrices(nodes, tets, poisson)
    owners = {}
    for number, tet in enumerate(tets.tolist()):
        for corner in tet:
            owners.setdefault(frozenset(tet) - {corner}, []).append(number)
    neighbours = [set() for _ in tets]
    for pair in owners.values():
        for number in pair:
            neighbours[number] |= set(pair) - {number}

    def error(partition):
        inside = sorted(partition)
        own, local = np.unique(tets[inside].ravel(), return_inverse=True)
        freedoms = (3 * local.reshape(-1, 4, 1) + np.arange(3)).reshape(-1, 12)
        k = sparse.coo_array(
            (matrices[inside].ravel(), (np.repeat(freedoms, 12, 1).ravel(), np.tile(freedoms, 12).ravel()))
        ).tocsr()
        target = u[own].ravel()
        if kind == "rigid":
            modes = static_modes(k, determinate(nodes[own]))
            fitted = modes @ np.linalg.solve(modes.T @ modes, modes.T @ target)
        else:
            boundary = np.isin(own, np.delete(tets, inside, 0)) | np.isin(own, held)
            given = np.flatnonzero(np.repeat(boundary, 3))
            fitted = static_modes(k, given) @ target[given]
        return ((fitted - target) ** 2).sum() / volumes[inside].sum()

    partitions, free = [{seed} for seed in seeds], set(range(len(tets))) - set(seeds)
    while free:
        rings = [set().union(*(neighbours[tet] for tet in partition)) & free for partition in partitions]
        errors = [
            error(partition | ring) if ring else np.inf for partition, ring in zip(partitions, rings, strict=True)
        ]
        best = int(np.argmin(errors))
        partitions[best] |= rings[best]
        free -= rings[best]
    labels = np.zeros(len(tets), int)
    for number, partition in enumerate(partitions):
        labels[list(partition)] = number
    return labels
