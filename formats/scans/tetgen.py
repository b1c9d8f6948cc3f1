"""Tetrahedral meshes as a pair of tables: TetGen's .node and .ele, or the .node and .elem that ANSYS writes."""

from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import Array
from ...core.solid import Solid
from ..text import read_text
from .polygons import numbers

SUFFIXES = (".node", ".ele", ".elem")
MESH_AGAIN = "Mesh it again, or give the tongue's surface instead"


def partner(path: Path) -> Path:
    """The other file of the pair: by its stem, or else the only .node file whose stem begins this one's."""
    endings = SUFFIXES[1:] if path.suffix.lower() == ".node" else SUFFIXES[:1]
    others = sorted(other for other in path.parent.iterdir() if other.suffix.lower() in endings)
    found = [other for other in others if other.stem == path.stem][:1]
    if not found and endings == SUFFIXES[:1]:
        found = [other for other in others if path.stem.startswith(other.stem)]
    if len(found) != 1:
        wanted = path.with_suffix(".ele" if path.suffix.lower() == ".node" else ".node").name
        raise ArtirigError(path, f"{wanted} is not beside it", "Put the nodes and the elements in one folder")
    return found[0]


def read(path: Path) -> Solid:
    """As the files have it: whether its elements make a sound body is not checked."""
    tables = {path: _rows(path)}
    tables[partner(path)] = _rows(partner(path))
    nodes_path, tets_path = sorted(tables, key=lambda each: each.suffix.lower() != ".node")
    nodes, tets = tables[nodes_path], tables[tets_path]
    if tets_path.suffix.lower() == ".elem":
        corners = _ansys(tets_path, _columns(tets_path, tets, 0, 8, int))
    else:
        if tets and tets[0][1:2] not in (["4"], ["10"]):
            raise ArtirigError(tets_path, "its elements are not tetrahedra", MESH_AGAIN)
        nodes, tets = _counted(nodes_path, nodes), _counted(tets_path, tets)
        corners = _columns(tets_path, tets, 1, 5, int)
    names, points = _columns(nodes_path, nodes, 0, 1, int)[:, 0], _columns(nodes_path, nodes, 1, 4, float)
    if not np.isfinite(points).all() or len(np.unique(names)) < len(names):
        raise ArtirigError(nodes_path, "a node is not finite, or two have one number", MESH_AGAIN)
    if len(unknown := np.setdiff1d(corners, names)):
        cause = f"its elements do not match {nodes_path.name}, which has no node {unknown[0]}"
        raise ArtirigError(tets_path, cause, "Give the two files of one mesh")
    order = np.argsort(names)
    return Solid(points, order[np.searchsorted(names[order], corners)]).only(np.arange(len(corners)))


def _rows(path: Path) -> list[list[str]]:
    return [words for line in read_text(path).split("\n") if (words := line.partition("#")[0].split())]


def _counted(path: Path, rows: list[list[str]]) -> list[list[str]]:
    if rows and (count := numbers(path, rows[0][:1], int)[0]) != len(rows) - 1:
        raise ArtirigError(path, f"it declares {count:,} rows and has {len(rows) - 1:,}", "Copy or write it again")
    return rows[1:]


def _columns(path: Path, rows: list[list[str]], first: int, last: int, kind: type) -> Array:
    if not rows or min(map(len, rows)) < last:
        raise ArtirigError(path, "it has no rows, or one that is cut short", "Copy or write it again")
    return numbers(path, [word for row in rows for word in row[first:last]], kind).reshape(len(rows), -1)


def _ansys(path: Path, bricks: Array) -> Array:
    """ANSYS writes a tetrahedron as a brick whose corners are I J K K M M M M."""
    if (bricks[:, 2] != bricks[:, 3]).any() or (bricks[:, 4:] != bricks[:, 4:5]).any():
        raise ArtirigError(path, "its elements are not all tetrahedra", MESH_AGAIN)
    return bricks[:, [0, 1, 2, 4]]
