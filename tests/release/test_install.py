"""What a stranger installs: the zips in clean Blenders, the wheel, and the repository through pip."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile

import numpy as np
import pytest
import soundfile
from support.environment import ROOT, missing
from support.recordings import sample_tracks, write_table
from support.voices import write_voice

MANIFEST = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
OLDEST = MANIFEST["blender_version_min"]
PYTHONS = {OLDEST: "3.11", "4.5": "3.11", "5.0": "3.11", "newest": "3.13"}
TAGS = {"linux_x64": "manylinux", "windows_x64": "win_amd64", "macos_x64": "macosx.*x86_64", "macos_arm64": "arm64"}

INSTALL = """
import bpy, importlib, os, sys, traceback
from pathlib import Path
archive, corpus, out, tests = sys.argv[-4:]
name = "bl_ext.user_default.artirig"

def is_there():
    return hasattr(bpy.types.Scene, "artirig") and "build" in dir(bpy.ops.artirig)

def walkthrough():
    bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
    for _ in range(2):
        assert is_there()
        bpy.ops.wm.read_homefile(use_empty=True)
        bpy.ops.artirig.import_recording(filepath=corpus + "/take_1.csv")
        assert bpy.ops.artirig.build() == {"FINISHED"} and "Tongue" in bpy.data.objects
        bpy.ops.preferences.addon_disable(module=name)
        assert not is_there()
        bpy.ops.preferences.addon_enable(module=name)
    bpy.context.scene.artirig.corpus, bpy.context.scene.artirig.baked = corpus, out + "/from_sidebar"
    if bpy.app.binary_path:
        bpy.ops.artirig.bake_folder()
        assert os.path.exists(out + "/from_sidebar/take_2.blend")
    bpy.ops.wm.save_userpref()
    bpy.context.scene.artirig.times, bpy.context.scene.artirig.dpi = "0.5", 50
    bpy.ops.artirig.render(filepath=out + "/sheet", kind=".png")
    bpy.context.scene.artirig.look = "diagram"
    bpy.ops.artirig.render(filepath=out + "/diagram", kind=".pdf")
    assert b"/FontFile2" in open(out + "/diagram.pdf", "rb").read()
    assert "artirig" not in sys.modules and sys.modules["PIL"].__file__.startswith(os.environ["BLENDER_USER_RESOURCES"])
    artirig = importlib.import_module(name)
    sound = artirig.read(corpus + "/take_1.csv", artirig.Settings(audio="tone.flac")).audio
    assert (sound.rate, len(sound.samples)) == (8000, 20000) and abs(sound.samples.max() - 0.5) < 0.01
    assert sys.modules["soundfile"].__file__.startswith(os.environ["BLENDER_USER_RESOURCES"])
    assert [word.text for word in artirig.synthesise("voice.wav", artirig.Settings(text="a box")).words] == ["a", "box"]
    assert len(artirig.synthesise("voice.wav").phones) > 2
    sys.path.append(tests)
    every_version = importlib.import_module("support.every_version")
    for check in every_version.CHECKS:
        check(artirig, Path.cwd())
    every_version.check_rasteriser(artirig, corpus + "/take_1.csv")
    every_version.check_exports(artirig, Path.cwd(), Path(corpus))
    return 0 if bpy.app.binary_path else importlib.import_module(name + ".addon.cli").main(BAKE)

BAKE = ["bake", corpus, "-o", out, "--engine", "fem", "--export", "glb"]
try:
    status = walkthrough()
except BaseException:
    traceback.print_exc()
    status = 1
sys.stdout.flush()
os._exit(status)
"""


def clean_python(name):
    path = ROOT / ".blenders" / name / "bin/python"
    if not path.exists():
        missing(f"there is no clean Blender {name}: `make blenders` makes it if Python {PYTHONS[name]} is installed")
    return path


@pytest.fixture(scope="module")
def zips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zips")
    subprocess.run([sys.executable, ROOT / "scripts/build_zip.py", folder], check=True)
    return {platform: folder / f"artirig-{MANIFEST['version']}-{platform}.zip" for platform in TAGS}


@pytest.fixture
def corpus(tmp_path):
    (tmp_path / "corpus").mkdir()
    for number in (1, 2):
        write_table(
            tmp_path / f"corpus/take_{number}.csv", {r: t[:: 3 + number] for r, t in sample_tracks().items()}, 50
        )
    return tmp_path / "corpus"


def assert_baked(out):
    for number in (1, 2):
        assert json.loads((out / f"take_{number}.json").read_text())["tongue"]["max_error_mm"] < 0.5
        assert all((out / f"take_{number}{ending}").stat().st_size > 50_000 for ending in (".blend", ".html"))


@pytest.mark.parametrize("platform", TAGS)
def test_each_zip_is_small_and_has_its_wheels_and_licences(zips, platform):
    with zipfile.ZipFile(zips[platform]) as archive:
        names = archive.namelist()
        wheels = [name.removeprefix("wheels/") for name in names if name.endswith(".whl")]
        for wheel in wheels:
            inside = zipfile.ZipFile(archive.open(f"wheels/{wheel}")).namelist()
            assert any(re.search(r"dist-info/.*(LICENSE|COPYING)", name) for name in inside)
            assert f"| {wheel.split('-')[0]} |" in archive.read("LICENSES.md").decode()
    built = [wheel for wheel in wheels if not wheel.endswith("any.whl")]
    assert zips[platform].stat().st_size < 200e6
    assert all(re.search(TAGS[platform], wheel) for wheel in built)
    pairs = sorted((wheel.split("-")[0], wheel.split("-")[2]) for wheel in built)
    packages = ("aggdraw", "brotli", "cffi", "h5py", "pillow", "pocketsphinx", "scipy", "shapely")
    compiled = [(name, python) for name in packages for python in ("cp311", "cp313")]
    assert pairs == [*compiled, ("soundfile", "py2.py3")]
    assert {"LICENSE", "CITATION.cff"} <= {*names}
    assert not [name for name in names if name.startswith(("tests/", "docs/", "."))]


# Blender's own choice among a zip's wheels, as it is made on another system.
CHOICE = """
import bpy, json, os, sys, sysconfig
from _bpy_internal.extensions.wheel_manager import wheel_list_deduplicate_as_skip_set
from bl_pkg.bl_extension_ops import _extensions_wheel_filter_for_platform
sysconfig.get_platform = lambda: sys.argv[1]
wheels = _extensions_wheel_filter_for_platform(sys.argv[2:])
print(json.dumps(sorted(set(wheels) - wheel_list_deduplicate_as_skip_set([("artirig", wheels)]))), flush=True)
os._exit(0)
"""


@pytest.mark.parametrize(
    ("platform", "system"),
    [
        ("linux_x64", "linux-x86_64"),
        ("windows_x64", "win-amd64"),
        ("macos_x64", "macosx-11.2-x86_64"),
        ("macos_arm64", "macosx-11.2-arm64"),
    ],
)
def test_the_oldest_blender_chooses_the_wheels_for_its_python(zips, platform, system):
    with zipfile.ZipFile(zips[platform]) as archive:
        wheels = [name for name in archive.namelist() if name.endswith(".whl")]
    printed = subprocess.check_output([clean_python(OLDEST), "-c", CHOICE, system, *wheels], text=True)
    assert json.loads(printed.splitlines()[-1]) == sorted(wheel for wheel in wheels if "cp313" not in wheel)


@pytest.mark.parametrize("blender", [*PYTHONS, "desktop"])
def test_the_zip_installs_bakes_and_can_be_turned_off_and_on(zips, corpus, tmp_path, request, blender):
    (tmp_path / "user").mkdir()
    (tmp_path / "install.py").write_text(INSTALL)
    soundfile.write(tmp_path / "tone.flac", 0.5 * np.sin(np.arange(20000) / 3), 8000)
    out, words = tmp_path / "out", [zips["linux_x64"], corpus, tmp_path / "out", tmp_path / "tests"]
    write_voice(tmp_path / "voice.wav", "a box")
    shutil.copytree(ROOT / "tests/support", tmp_path / "tests/support", ignore=shutil.ignore_patterns("browser"))

    def run(*command):
        environment = os.environ | {"BLENDER_USER_RESOURCES": str(tmp_path / "user"), "PYTHONPATH": ""}
        subprocess.run(command, env=environment, cwd=tmp_path, check=True, timeout=600)

    if blender == "desktop":
        desktop = request.getfixturevalue("desktop")
        run(desktop, "-b", "--python", "install.py", "--", *words)
        run(desktop, "-b", "-c", "artirig", "bake", corpus, "-o", out, "--jobs", "2")
    else:
        run(clean_python(blender), "install.py", *words)
    assert_baked(out)
    assert (out / "sheet.png").stat().st_size > 5000


def test_pip_installs_it_from_a_wheel_and_from_git(corpus, tmp_path):
    """Into a new environment that borrows only bpy, so that every other dependency must be declared."""
    lender = clean_python("4.5" if sys.version_info[:2] == (3, 11) else "newest")
    source, python = tmp_path / "source", tmp_path / "env/bin/python"
    listed = subprocess.check_output(["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, text=True).splitlines()
    for name in (name for name in listed if (ROOT / name).is_file()):
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, source / name)

    def run(*command, cwd=tmp_path):
        subprocess.run(command, cwd=cwd, check=True, env=os.environ | {"PYTHONPATH": ""})

    for words in (["init", "-q"], ["add", "."], ["-c", "user.name=Test", "-c", "user.email=", "commit", "-qm", "Test"]):
        run("git", *words, cwd=source)
    run(lender, "-m", "venv", "env")
    (own,), (borrowed,) = (list(top.glob("lib/*/site-packages")) for top in (tmp_path / "env", lender.parents[1]))
    (own / "bpy.pth").write_text(str(borrowed))
    run(python, "-m", "pip", "wheel", "-q", "--no-deps", "-w", "dist", source)
    for number, target in enumerate((*tmp_path.glob("dist/*.whl"), f"git+file://{source}")):
        run(python, "-m", "pip", "install", "-q", "--no-compile", target)
        run(python.with_name("artirig"), "bake", corpus, "-o", f"out{number}")
        assert_baked(tmp_path / f"out{number}")
        run(python, "-m", "pip", "uninstall", "-qy", "artirig")
    assert number == 1
