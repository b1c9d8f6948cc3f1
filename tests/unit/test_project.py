"""The rules of the layout, the packages, and the manual against the code."""

import ast
import re
import subprocess
import sys
import tomllib
from collections import Counter
from pathlib import Path

import artirig
import pytest
from support.environment import PAGES, ROOT
from support.imports import among_children, cycle_in, import_graph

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
MOST_MODULES_A_FOLDER = 16
SOURCES = [ROOT / "__init__.py", *(path for layer in MAY_IMPORT for path in sorted((ROOT / layer).rglob("*.py")))]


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


@pytest.fixture(scope="module")
def imports():
    return import_graph(ROOT, SOURCES)


def test_no_modules_import_each_other_in_a_cycle(imports):
    cycle = cycle_in(imports)
    assert not cycle, cycle


def test_no_features_of_the_addon_import_each_other_in_a_cycle(imports):
    cycle = cycle_in(among_children(imports, ("addon",)))
    assert not cycle, cycle


@pytest.mark.parametrize(
    ("text", "among_modules", "among_features"),
    [
        ("from ..a import first", True, True),
        ("def late():\n    from ..a.first import name", True, True),
        ("if TYPE_CHECKING:\n    from ..a import first", False, False),
        ("from ..a import other", False, True),
    ],
)
def test_a_cycle_would_be_found(tmp_path, text, among_modules, among_features):
    texts = {"a/first": "from ..b.second import name", "a/other": "", "b/second": text}
    for name, source in (texts | {"a/__init__": "", "b/__init__": ""}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.py").write_text(source)
    graph = import_graph(tmp_path, tmp_path.rglob("*.py"))
    assert (bool(cycle_in(graph)), bool(cycle_in(among_children(graph, ())))) == (among_modules, among_features)


def test_no_folder_has_too_many_modules():
    counts = Counter(path.parent.relative_to(ROOT).as_posix() for path in SOURCES if path.name != "__init__.py")
    assert {folder: count for folder, count in counts.items() if count > MOST_MODULES_A_FOLDER} == {}


def test_dir_shows_every_public_name():
    assert set(artirig.__all__) <= set(dir(artirig))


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


def test_every_source_path_in_the_docs_exists():
    paths = re.findall(
        r"`((?:addon|assets|core|figures|formats|operators|panels|scene|solvers|tests)/[\w/.]*)`",
        "".join(PAGES.values()),
    )
    assert len(paths) > 20 and [path for path in paths if not (ROOT / path).exists()] == []


def test_every_link_leads_somewhere():
    for name, text in PAGES.items():
        folder = ROOT if (ROOT / name).exists() else ROOT / "docs"
        for target, anchor in re.findall(r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)', text):
            assert (folder / target).exists(), (name, target)
            headings = re.findall("^#+ (.*)", PAGES.get(Path(target or name).name, ""), re.MULTILINE)
            assert not anchor or anchor in [re.sub(r"[^\w-]", "", each.lower().replace(" ", "-")) for each in headings]


def test_only_the_rule_and_private_files_rename_or_replace():
    allowed = {
        "formats/windows.py",
        "formats/files.py",
        "formats/outputs.py",
        "formats/ownership.py",
        "formats/stored/cache.py",
    }
    allowed |= {"addon/batch/manifest.py", "addon/batch/tasks.py", "addon/render/video.py"}  # in hidden folders
    calls = {"os.replace", "os.rename", "shutil.move", "windows.rename", "replacing_private"}
    found = {
        path.relative_to(ROOT).as_posix()
        for layer in ("addon", "formats", "operators", "scene")
        for path in (ROOT / layer).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func) in calls
    }
    assert found == allowed
