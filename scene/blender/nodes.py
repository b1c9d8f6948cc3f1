"""Building shader and Geometry Nodes trees from nested Python calls."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial, reduce
from pathlib import Path
from typing import Any

import bpy

from ...formats.stored import cache
from .console import quiet

GROUP_PROPERTY = "artirig_nodes"  # the custom property by which a node group is found, even if the user renames it
MIN_CACHED_NODES = 30  # A smaller group is built as quickly as it is appended.


class NodeBuilder:
    """Adds nodes to a node tree. Its methods return output sockets, which can be passed on as inputs."""

    def __init__(self, tree: Any) -> None:
        self.tree = tree

    @cached_property
    def inputs(self) -> Any:
        """The sockets of the node group's inputs."""
        return self.node("NodeGroupInput")

    def node(self, kind: str, inputs: dict[Any, Any] | None = None, **settings: Any) -> Any:
        """Adds a node and returns its output sockets. `kind` is its type, which may omit the prefix "GeometryNode".

        `inputs` maps a socket's name or index to a value, a socket to link, or a list of sockets. `settings` are
        properties of the node itself.
        """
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
        """Adds a Named Attribute node and returns its value socket."""
        return self.node("InputNamedAttribute", {"Name": name}, data_type=kind)[0]

    def math(self, operation: str, *values: Any) -> Any:
        """Adds a Math node and returns its result socket."""
        return self.node("ShaderNodeMath", dict(enumerate(values)), operation=operation)[0]

    def vector(self, operation: str, *values: Any, **named: Any) -> Any:
        """Adds a Vector Math node and returns its sockets, of which the first is the vector and "Value" the number."""
        return self.node("ShaderNodeVectorMath", dict(enumerate(values)) | named, operation=operation)

    def z(self, vector: Any) -> Any:
        return self.node("ShaderNodeSeparateXYZ", {0: vector})[2]

    def only_if(self, condition: Any, value: Any, kind: str = "FLOAT") -> Any:
        """Returns `value` if the single number `condition` is positive. Otherwise it is zero, and is not worked out."""
        return self.node("Switch", {0: condition, 2: value}, input_type=kind)[0]

    def sum(self, values: Iterable[Any]) -> Any:
        return reduce(partial(self.math, "ADD"), values)

    def product(self, values: Iterable[Any]) -> Any:
        return reduce(partial(self.math, "MULTIPLY"), values)

    def clamp(self, value: Any, low: Any, high: Any) -> Any:
        return self.node("ShaderNodeClamp", {0: value, 1: low, 2: high})[0]

    def smoothstep(self, value: Any, zero: Any, one: Any) -> Any:
        """Returns the socket of the cubic Hermite step, which is 0 at `zero` and 1 at `one`."""
        return self.node("ShaderNodeMapRange", {0: value, 1: zero, 2: one}, interpolation_type="SMOOTHSTEP")[0]

    def store(
        self, geometry: Any, name: str, value: Any, kind: str = "FLOAT", domain: str = "POINT", selection: Any = True
    ) -> Any:
        """Adds a Store Named Attribute node and returns its geometry socket."""
        inputs = {"Geometry": geometry, "Selection": selection, "Name": name, "Value": value}
        return self.node("StoreNamedAttribute", inputs, data_type=kind, domain=domain)[0]


def ensure_group(name: str, build: Callable[[NodeBuilder, Any], Any], inputs: dict[str, str] | None = None) -> Any:
    """Returns the file's Geometry Nodes group of that name, and builds it if there is none.

    `build` takes the input geometry socket and returns the output one. `inputs` gives the name and socket type of each
    further input.
    """
    groups: Any = bpy.data.node_groups
    for existing in groups:
        if existing.get(GROUP_PROPERTY) == name:
            return existing
    path = cache.path_for(".blend", repr([name, inputs, bpy.app.version]).encode())
    if appended := path and cache.has(path) and _appended(path):
        return appended
    tree: Any = bpy.data.node_groups.new(f"Artirig {name}", "GeometryNodeTree")
    tree[GROUP_PROPERTY], tree.is_modifier = name, True
    for direction in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=direction, socket_type="NodeSocketGeometry")
    for label, kind in (inputs or {}).items():
        tree.interface.new_socket(label, socket_type=f"NodeSocket{kind}")
    graph = NodeBuilder(tree)
    graph.node("NodeGroupOutput", {0: build(graph, graph.inputs[0])})
    # Blender checks the whole tree after every change, so a large one is far quicker to append than to build. One with
    # materials would bring copies of them along.
    has_materials = any(socket.type == "MATERIAL" for node in tree.nodes for socket in node.inputs)
    if len(tree.nodes) >= MIN_CACHED_NODES and not has_materials:
        cache.keep(path, lambda scratch: bpy.data.libraries.write(str(scratch.absolute()), {tree}))
    return tree


def _appended(path: Path) -> Any:
    """Returns the cached file's node group without any trace of that file, or None if the file is damaged."""
    data: Any = bpy.data
    libraries = set(data.libraries)
    try:
        with quiet(show_on_failure=False), data.libraries.load(str(path.absolute())) as (offered, taken):
            taken.node_groups = offered.node_groups
        (original,) = taken.node_groups
        name, tree = original.name, original.copy()
    except (OSError, ValueError, AttributeError):
        return None
    data.batch_remove([original, *set(data.libraries) - libraries])
    tree.name = name
    return tree
