"""The rules of the layout, and the packages."""

import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import artirig

ROOT = Path(__file__).resolve().parent.parent
MAY_IMPORT = {
    "core": set(),
    "formats": {"core"},
    "solvers": {"core"},
    "assets": {"core"},
    "figures": {"core", "formats"},
    "scene": {"core", "figures", "formats", "solvers", "bpy"},
    "addon": {"core", "figures", "formats", "solvers", "assets", "scene", "bpy"},
    "operators": {"core", "formats", "scene", "addon", "bpy"},
    "panels": {"core", "solvers", "scene", "addon", "bpy"},
}


def test_imports_point_one_way_and_are_relative():
    for layer, allowed in MAY_IMPORT.items():
        for path in (ROOT / layer).rglob("*.py"):
            used = set()
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.Import):
                    used |= {alias.name for alias in node.names}
                elif isinstance(node, ast.ImportFrom) and node.level in (0, len(path.relative_to(ROOT).parts)):
                    used.add((node.module or "").split(".")[0])
            used = {"bpy" if name in ("bmesh", "mathutils") else name for name in used}
            assert used & {*MAY_IMPORT, "bpy", "artirig"} <= allowed, path


def test_versions_agree_and_every_package_is_listed():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    assert project["project"]["version"] == manifest["version"] == artirig.__version__
    assert f"\nversion: {artirig.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    found = {
        ".".join(("artirig", *p.parent.relative_to(ROOT).parts)) for d in MAY_IMPORT for p in (ROOT / d).rglob("*.py")
    }
    assert found | {"artirig"} == set(project["tool"]["setuptools"]["packages"])


def test_reading_does_not_load_blender(sample):
    code = "import sys, artirig; artirig.info(sys.argv[1]); sys.exit('bpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, sample], cwd=sample.parent).returncode == 0
