"""The manual's examples, run as they stand on files that have the names they use. Only videos are made smaller."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import artirig
import bpy
import numpy as np
import pytest
from artirig.addon.cli import main
from artirig.addon.speech import companion_outputs
from artirig.assets.anatomy.template import template
from support import characters, faces
from support.environment import PAGES, ROOT
from support.meshes import write_obj
from support.recordings import sample_tracks, write_table
from support.voices import write_voice

BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SMALL = ["--width", "64", "--height", "64", "--fps", "5"]


def write_recordings(sample):
    """Formats are told by content, so the sample can stand for any recording."""
    noise = np.random.default_rng(0)
    for name in (
        "FILE",
        "RECORDING",
        "take.pos",
        "again.pos",
        "a.pos",
        "b.pos",
        "corpus/anna_001.pos",
        "corpus/anna_002.pos",
    ):
        Path(name).parent.mkdir(exist_ok=True)
        tracks = {role: track[::2] for role, track in sample_tracks().items()}
        write_table(name, {role: noise.normal(track, 0.02) for role, track in tracks.items()}, 100)
        for ending in (".lab", ".wav"):
            shutil.copy(sample.with_suffix(ending), Path(name).with_suffix(ending))
    shutil.copy(sample.with_suffix(".lab"), "line.TextGrid")


def write_scans():
    scans = {"mri_tongue.ply": "Tongue", "mri_palate.ply": "Palate", "upper.stl": "Maxilla", "lower.stl": "Mandible"}
    for name, part in scans.items():
        bpy.ops.wm.read_homefile(use_empty=True)
        path = write_obj(Path("part.obj").absolute(), template().meshes[part].surface())
        bpy.ops.wm.obj_import(filepath=str(path))
        getattr(bpy.ops.wm, f"{name[-3:]}_export")(filepath=str(path.with_name(name)))


def write_character():
    bpy.ops.wm.read_homefile(use_empty=True)
    characters.head()
    bpy.ops.export_scene.gltf(filepath=str(Path("hero.glb").absolute()))
    write_line()


def write_line():
    for old in Path().glob("line.*"):
        old.unlink()
    spoken = artirig.synthesise(write_voice(Path("line.wav")))
    companion_outputs.write(Path("line.TextGrid"), *companion_outputs.labels_of(spoken), "line")


def write_face():
    Path("takes").mkdir()
    for seed, name in enumerate(("takes/a.c3d", "new.c3d")):
        faces.write_c3d(Path(name), faces.captured(faces.made_speaking(480, seed), seed))
    faces.write_made_head(Path("head.obj"))


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if BLOCK.search(text)])
@pytest.mark.usefixtures("registered")
def test_the_examples_run(sample, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    write_recordings(sample)
    more = {"anatomy.md": write_scans, "speech.md": write_line, "gallery.md": lambda: artirig.bake(sample, "out")}
    more |= {"face.md": write_face, "characters.md": write_character, "tutorial-character.md": write_character}
    more.get(page, list)()
    for language, text in BLOCK.findall(PAGES[page]):
        if language == "python":
            exec(text, {"artirig": artirig})
        elif language == "toml":
            Path("settings.toml").write_text(text)
            assert artirig.load_settings("settings.toml").engine == "fem"
        for words in (shlex.split(line, comments=True) for line in text.splitlines() if language == "sh"):
            if words[0].endswith("artirig"):  # and not make, which has made this environment
                is_film = "--video" in words or any(word.endswith((".mp4", ".gif", ".webp")) for word in words)
                assert main(words[1:] + SMALL * is_film) == 0, words
                assert "-o" not in words or "--dry-run" in words or Path(words[words.index("-o") + 1]).exists()


def test_the_reference_is_that_of_the_code():
    assert runpy.run_path(ROOT / "scripts/reference.py")["page"]() == PAGES["reference.md"], "Run make docs"


def test_the_site_builds_without_a_warning_and_can_be_searched(tmp_path):
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path], cwd=ROOT, check=True)
    entries = json.loads((tmp_path / "search/search_index.json").read_text("utf-8"))["docs"]
    assert any("--max-gap" in each["text"] and each["location"].startswith("reference") for each in entries)
