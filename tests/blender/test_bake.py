"""The command line, and the saved file as plain Blender plays it."""

import subprocess

import artirig
import bpy
import numpy as np
import pytest
from support import machines
from support.commands import run
from support.environment import ARTIRIG
from support.playback import seek, vertices
from support.recordings import sample_tracks, write_table


@pytest.mark.slow
def test_bad_input_gets_one_message_and_leaves_nothing(tmp_path):
    (tmp_path / "empty.pos").touch()
    (tmp_path / "foreign.mat").write_bytes(np.random.default_rng(0).bytes(5000))
    write_table(tmp_path / "lips.csv", {role: sample_tracks()[role] for role in ("tongue_tip", "upper_lip", "jaw")})
    causes = {
        "missing.bvh": "no such file",
        "empty.pos": "empty",
        "foreign.mat": "no format",
        "lips.csv": "two tongue coils",
    }
    for name, cause in causes.items():
        command = [ARTIRIG, "bake", tmp_path / name, "-o", tmp_path / "out"]
        result = subprocess.run(command, capture_output=True, text=True)
        (message,) = result.stderr.splitlines()
        assert result.returncode == 2
        assert name in message
        assert cause in message
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_bad_file_costs_only_itself(sample, tmp_path):
    assert run("bake", tmp_path / "missing.csv", sample.parent, "-o", tmp_path) == 2
    assert (tmp_path / "synthetic_sample.blend").exists()


@pytest.mark.slow
def test_an_interrupted_bake_keeps_the_old_outputs(sample, tmp_path):
    (tmp_path / "synthetic_sample.json").write_text("old")

    def interrupt(step, share):
        if step == "Rendering":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        artirig.bake(sample, tmp_path, artirig.Settings(video=True), interrupt)
    assert [file.read_text() for file in tmp_path.iterdir() if not file.name.startswith(".frames-")] == ["old"]
    assert len(bpy.data.scenes) == 1


def test_an_empty_coil_is_named_in_a_bakes_report(tmp_path):
    tracks = {role: track[::8] * (np.nan if role == "jaw" else 1) for role, track in sample_tracks().items()}
    report = artirig.bake(write_table(tmp_path / "r.csv", tracks, 25), tmp_path / "out")
    assert "(jaw) has no sample" in " ".join(report["warnings"])
    assert [coil["missing_percent"] for coil in report["coils"] if coil["name"] == "jaw"] == [100]


def test_one_sample_is_not_baked(tmp_path):
    path = write_table(tmp_path / "r.csv", {role: track[:1] for role, track in sample_tracks().items()})
    with pytest.raises(artirig.ArtirigError, match="only one sample"):
        artirig.bake(path, tmp_path / "out")
    assert artirig.info(path)["frames"] == 1 and not (tmp_path / "out").exists()


def test_a_machines_file_becomes_a_blend_that_follows_its_coils_with_scripts_off(tmp_path):
    assert run("bake", machines.write_ag501(tmp_path / "take.pos"), "-o", tmp_path / "out", "--registered") == 0
    assert sorted(file.suffix for file in tmp_path.glob("out/[!.]*")) == [".blend", ".html", ".json"]
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "out/take.blend"), use_scripts=False)
    parts = ["Tongue"] * 3 + ["Mandible", "Lips", "Lips"]
    seek(0)
    held = [
        np.linalg.norm(vertices(bpy.data.objects[part]) - point, axis=1).argmin()
        for part, point in zip(parts, machines.POINTS[0], strict=True)
    ]
    slips = []
    for sample in range(0, 520, 13):
        seek(sample / machines.RATE)
        found = [vertices(bpy.data.objects[part])[vertex] for part, vertex in zip(parts, held, strict=True)]
        slips.append(found - machines.POINTS[sample])
    assert np.abs(slips)[:, :3].max() < 0.2
    assert (np.ptp(slips, axis=0).max(1) < (0.2, 0.2, 0.2, 1.5, 0.5, 0.5)).all()
