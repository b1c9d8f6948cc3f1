"""Node trees written as expressions."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import bpy

TAG = "artirig_nodes"


class Graph:
    """`node` adds a node, with inputs by name or number and its own settings as keywords, and returns its outputs."""

    def __init__(self, tree: Any) -> None:
        self.tree = tree

    @cached_property
    def inputs(self) -> Any:
        return self.node("NodeGroupInput")

    def node(self, kind: str, inputs: dict[str | int, Any] | None = None, **settings: Any) -> Any:
        node = self.tree.nodes.new(kind if "Node" in kind else "GeometryNode" + kind)
        node.location = (200 * len(self.tree.nodes), -120 * (len(self.tree.nodes) % 3))
        for name, value in settings.items():
            setattr(node, name, value)
        for socket, value in (inputs or {}).items():
            for source in value if isinstance(value, list) else [value]:
                if isinstance(source, bpy.types.NodeSocket):
                    self.tree.links.new(source, node.inputs[socket])
                else:
                    node.inputs[socket].default_value = source
        return node.outputs

    def attribute(self, name: str, kind: str = "FLOAT") -> Any:
        return self.node("InputNamedAttribute", {"Name": name}, data_type=kind)[0]

    def math(self, operation: str, *values: Any) -> Any:
        return self.node("ShaderNodeMath", dict(enumerate(values)), operation=operation)[0]


def group(name: str, build: Callable[[Graph, Any], Any], inputs: dict[str, str] | None = None) -> Any:
    """The file's group of that name, made by `build` (from input geometry to output) if there is none.

    `inputs` gives the name and socket type of each further input.
    """
    groups: Any = bpy.data.node_groups
    for existing in groups:
        if existing.get(TAG) == name:
            return existing
    tree: Any = bpy.data.node_groups.new(f"Artirig {name}", "GeometryNodeTree")
    tree[TAG], tree.is_modifier = name, True
    for direction in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=direction, socket_type="NodeSocketGeometry")
    for label, kind in (inputs or {}).items():
        tree.interface.new_socket(label, socket_type=f"NodeSocket{kind}")
    graph = Graph(tree)
    graph.node("NodeGroupOutput", {0: build(graph, graph.inputs[0])})
    return tree
