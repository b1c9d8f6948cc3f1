"""Conversions between the ways in which files store a coil's orientation and the unit vectors of `Coil.orientation`."""

import numpy as np

from .recording import Array


def unit(vectors: Array) -> Array:
    """Normalises the vectors along the last axis to length 1. Zero vectors stay zero."""
    lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
    return np.asarray(vectors / np.maximum(lengths, 1e-12))


def from_angles(phi: Array, theta: Array) -> Array:
    """Returns (frames, 1, 3) coil axes from Carstens azimuth and elevation in degrees."""
    phi, theta = np.radians(phi), np.radians(theta)
    horizontal = np.cos(theta)
    return np.stack([horizontal * np.cos(phi), horizontal * np.sin(phi), np.sin(theta)]).T[:, None]


def from_quaternions(quaternions: Array) -> Array:
    """Returns (frames, 2, 3) z and x axes from scalar-first quaternions."""
    w, x, y, z = unit(quaternions).T
    z_axis = np.stack([2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)], -1)
    x_axis = np.stack([1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)], -1)
    return np.stack([z_axis, x_axis], 1)


def axis_rotations(axis: int, degrees: Array) -> Array:
    """Returns (frames, 3, 3) rotation matrices about x, y or z, for an `axis` of 0, 1 or 2."""
    angle = np.radians(degrees)
    i, j = (axis + 1) % 3, (axis + 2) % 3
    rotations = np.zeros((len(angle), 3, 3))
    rotations[:, axis, axis] = 1
    rotations[:, i, i] = rotations[:, j, j] = np.cos(angle)
    rotations[:, j, i] = np.sin(angle)
    rotations[:, i, j] = -rotations[:, j, i]
    return rotations


def perpendicular(direction: Array) -> Array:
    """Returns a unit vector at right angles to the unit `direction`, as near a coordinate axis as it can be."""
    helper = np.eye(3)[np.abs(direction).argmin()]
    return unit(helper - (helper @ direction) * direction)


def to_matrices(orientation: Array) -> Array:
    """Returns (frames, 3, 3) rotations whose z column is the coil's axis. An unknown roll is kept steady."""
    z = unit(orientation[:, 0].astype(float))
    if orientation.shape[1] == 2:
        x = orientation[:, 1]
    else:
        # The direction that the axis comes near least often gives a roll that does not flip.
        known = z[~np.isnan(z[:, 0])]
        x = np.linalg.eigh(known.T @ known)[1][:, 0] + [1e-7, 2e-7, 3e-7]
    y = unit(np.cross(z, x))
    return np.stack([np.cross(y, z), y, z], -1)


def to_quaternions(rotations: Array) -> Array:
    """Returns (frames, 4) scalar-first quaternions, without sign flips between neighbouring frames."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotations.transpose(1, 2, 0)
    products = np.array(
        [
            [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
            [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
            [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
            [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
        ]
    )
    quaternions = unit(products[np.einsum("iif->if", products).argmax(0), :, np.arange(len(rotations))])
    flipped = np.einsum("fi,fi->f", quaternions[1:], quaternions[:-1]) < 0
    quaternions[1:] *= np.cumprod(np.where(flipped, -1, 1))[:, None]
    return quaternions
