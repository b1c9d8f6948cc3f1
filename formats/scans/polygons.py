"""Number parsing, checks and triangulation, which the mesh readers share."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.mesh import Mesh
from ...core.recording import Array

EXPORT_AGAIN = "Export the mesh again"


def parse_numbers(path: Path, words: Sequence[str], kind: type = float) -> Array:
    """Returns the words as an array of floats or ints. It refuses the first word that is no such number."""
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


def triangulate_polygons(path: Path | str, vertices: Array, corners: Array, sizes: Array) -> Mesh:
    """Checks a polygon mesh, and returns its fan triangulation. `path` names it in messages.

    `vertices` is (n, 3), `corners` lists the vertex indices of all polygons in a row, and `sizes` gives the number of
    corners of each polygon.
    """
    if not len(vertices):
        raise ArtirigError(path, "the mesh is empty", "Export it with the surface selected")
    if not np.isfinite(vertices).all():
        cause = f"{(~np.isfinite(vertices).all(1)).sum():,} of its vertices are not finite numbers"
        raise ArtirigError(path, cause, "Delete them, or export the mesh again")
    if not len(sizes) or sizes.max() < 3:
        raise ArtirigError(path, "it has points but no faces", "Make a surface of them first")
    if corners.min() < 0 or corners.max() >= len(vertices):
        raise ArtirigError(path, f"a face uses a vertex that is not among its {len(vertices):,}", EXPORT_AGAIN)
    triangle_counts = np.maximum(sizes - 2, 0)
    first = np.repeat(np.cumsum(sizes) - sizes, triangle_counts)
    second = (
        first
        + 1
        + np.arange(triangle_counts.sum())
        - np.repeat(np.cumsum(triangle_counts) - triangle_counts, triangle_counts)
    )
    return Mesh.of_triangles(vertices.astype(float), corners[np.column_stack([first, second, second + 1])].astype(int))
