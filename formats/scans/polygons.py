"""What the readers of surfaces share."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.mesh import Mesh
from ...core.recording import Array

EXPORT_AGAIN = "Export the mesh again"


def numbers(path: Path, words: Sequence[str], kind: type = float) -> Array:
    try:
        return np.array(words, kind)
    except (ValueError, OverflowError):
        for word in words:
            try:
                np.array(word, kind)
            except (ValueError, OverflowError):
                cause = f"{quoted(word)} stands where {'an index' if kind is int else 'a number'} belongs"
                raise ArtirigError(path, cause, EXPORT_AGAIN) from None
        raise


def mesh_of(path: Path | str, vertices: Array, corners: Array, sizes: Array) -> Mesh:
    """Triangles from all polygons' `corners` in a row and each polygon's size."""
    if not len(vertices):
        raise ArtirigError(path, "the mesh is empty", "Export it with the surface selected")
    if not np.isfinite(vertices).all():
        cause = f"{(~np.isfinite(vertices).all(1)).sum():,} of its vertices are not finite numbers"
        raise ArtirigError(path, cause, "Delete them, or export the mesh again")
    if not len(sizes) or sizes.max() < 3:
        raise ArtirigError(path, "it has points but no faces", "Make a surface of them first")
    if corners.min() < 0 or corners.max() >= len(vertices):
        raise ArtirigError(path, f"a face uses a vertex that is not among its {len(vertices):,}", EXPORT_AGAIN)
    counts = np.maximum(sizes - 2, 0)
    first = np.repeat(np.cumsum(sizes) - sizes, counts)
    second = first + 1 + np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return Mesh.of_triangles(vertices.astype(float), corners[np.column_stack([first, second, second + 1])].astype(int))
