"""Which of a package's modules import which, read from the source without running it."""

import ast
from graphlib import CycleError, TopologicalSorter


def _run_imports(node):
    """The import statements that can run: also those inside functions, but not those under TYPE_CHECKING."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) in ("TYPE_CHECKING", "typing.TYPE_CHECKING")
    for child in node.orelse if is_for_types else ast.iter_child_nodes(node):
        yield from _run_imports(child)


def import_graph(root, paths):
    """{module: the modules that it imports}, for relative imports among the files `paths` of the package at `root`.

    A module is a tuple of names below the root. `from . import x` imports the module x if there is one, and else the
    package. A module also imports each package around its target that is not around itself, as Python does.
    """
    files = {path.relative_to(root).with_suffix("").parts: path for path in paths}
    modules = {parts[:-1] if parts[-1] == "__init__" else parts: parts for parts in files}
    graph = {module: set() for module in modules}
    for module, parts in modules.items():
        for node in _run_imports(ast.parse(files[parts].read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*parts[: -node.level], *(node.module.split(".") if node.module else ()))
                for name in (alias.name for alias in node.names):
                    target = (*base, name) if (*base, name) in modules else base
                    packages = (target[:length] for length in range(len(target)))
                    graph[module] |= {target, *(each for each in packages if each != module[: len(each)])}
    return graph


def among_children(graph, package):
    """The same, with each sub-package of `package` as one node, and nothing else."""
    depth = len(package) + 1
    children = {module[:depth]: set() for module in graph if module[: depth - 1] == package and module != package}
    for module, targets in graph.items():
        if module[:depth] in children:
            children[module[:depth]] |= ({target[:depth] for target in targets} & children.keys()) - {module[:depth]}
    return children


def cycle_in(graph):
    """One cycle as text, or None."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return " imports ".join(".".join(module) or "__init__" for module in reversed(error.args[1]))
    return None
