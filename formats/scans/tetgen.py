"""Reads a tetrahedral mesh from a pair of tables: TetGen's .node and .ele, or the .node and .elem of ANSYS."""

from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import Array
from ...core.solid import TetMesh
from ..text import read_text
from .polygons import parse_numbers

SUFFIXES = (".node", ".ele", ".elem")
MESH_AGAIN = "Mesh it again, or give the tongue's surface instead"


def find_partner(path: Path) -> Path:
    """Returns the pair's other file. It has the same stem, or is the only .node whose stem begins this one's."""
    endings = SUFFIXES[1:] if path.suffix.lower() == ".node" else SUFFIXES[:1]
    others = sorted(other for other in path.parent.iterdir() if other.suffix.lower() in endings)
    candidates = [other for other in others if other.stem == path.stem][:1]
    if not candidates and endings == SUFFIXES[:1]:
        candidates = [other for other in others if path.stem.startswith(other.stem)]
    if len(candidates) != 1:
        wanted = path.with_suffix(".ele" if path.suffix.lower() == ".node" else ".node").name
        raise ArtirigError(path, f"{wanted} is not beside it", "Put the nodes and the elements in one folder")
    return candidates[0]


def read(path: Path) -> TetMesh:
    """Reads the mesh from either file of the pair. It does not check that the elements form a valid body."""
    tables = {path: _read_rows(path)}
    tables[find_partner(path)] = _read_rows(find_partner(path))
    nodes_path, tets_path = sorted(tables, key=lambda file: file.suffix.lower() != ".node")
    nodes, tets = tables[nodes_path], tables[tets_path]
    if tets_path.suffix.lower() == ".elem":
        corners = _tets_from_ansys_bricks(tets_path, _parse_columns(tets_path, tets, 0, 8, int))
    else:
        if tets and tets[0][1:2] not in (["4"], ["10"]):
            raise ArtirigError(tets_path, "its elements are not tetrahedra", MESH_AGAIN)
        nodes, tets = _check_row_count(nodes_path, nodes), _check_row_count(tets_path, tets)
        corners = _parse_columns(tets_path, tets, 1, 5, int)
    node_ids, points = (
        _parse_columns(nodes_path, nodes, 0, 1, int)[:, 0],
        _parse_columns(nodes_path, nodes, 1, 4, float),
    )
    if not np.isfinite(points).all() or len(np.unique(node_ids)) < len(node_ids):
        raise ArtirigError(nodes_path, "a node is not finite, or two have one number", MESH_AGAIN)
    if len(unknown := np.setdiff1d(corners, node_ids)):
        cause = f"its elements do not match {nodes_path.name}, which has no node {unknown[0]}"
        raise ArtirigError(tets_path, cause, "Give the two files of one mesh")
    order = np.argsort(node_ids)
    return TetMesh(points, order[np.searchsorted(node_ids[order], corners)]).only(np.arange(len(corners)))


def _read_rows(path: Path) -> list[list[str]]:
    return [words for line in read_text(path).split("\n") if (words := line.partition("#")[0].split())]


def _check_row_count(path: Path, rows: list[list[str]]) -> list[list[str]]:
    """Checks the row count that TetGen's first line declares, and returns the rows after that line."""
    if rows and (count := parse_numbers(path, rows[0][:1], int)[0]) != len(rows) - 1:
        raise ArtirigError(path, f"it declares {count:,} rows and has {len(rows) - 1:,}", "Copy or write it again")
    return rows[1:]


def _parse_columns(path: Path, rows: list[list[str]], first: int, last: int, kind: type) -> Array:
    if not rows or min(map(len, rows)) < last:
        raise ArtirigError(path, "it has no rows, or one that is cut short", "Copy or write it again")
    return parse_numbers(path, [word for row in rows for word in row[first:last]], kind).reshape(len(rows), -1)


def _tets_from_ansys_bricks(path: Path, bricks: Array) -> Array:
    """Returns (n, 4) tetrahedra from (n, 8) bricks. ANSYS writes a tetrahedron with the corners I J K K M M M M."""
    if (bricks[:, 2] != bricks[:, 3]).any() or (bricks[:, 4:] != bricks[:, 4:5]).any():
        raise ArtirigError(path, "its elements are not all tetrahedra", MESH_AGAIN)
    return bricks[:, [0, 1, 2, 4]]
