"""What is taken from the cache is what would have been worked out, and a bad cache costs only time."""

import os
import subprocess
import sys

import artirig
import bpy
import numpy as np
import pytest
from artirig.formats.stored import cache
from artirig.solvers.anatomy import fit
from artirig.solvers.fem import elasticity
from support.commands import QUICK_FEM
from support.playback import seek, vertices
from support.recordings import excerpt


def baked(path, settings=QUICK_FEM):
    artirig.bake(path, path.parent / "out", settings)
    seek(0.1)
    return vertices(bpy.data.objects["Tongue"]), sorted(group.name for group in bpy.data.node_groups)


def test_a_cold_a_warm_a_damaged_and_an_unusable_cache_give_the_same_mouth(tmp_path, monkeypatch):
    path, folder = excerpt(tmp_path), tmp_path / "kept here"
    monkeypatch.setenv(cache.VARIABLE, str(folder))
    points, groups = baked(path)

    def assert_same():
        again = baked(path)
        assert again[1] == groups and np.abs(again[0] - points).max() < 1e-3

    with monkeypatch.context() as patch:
        patch.delattr(elasticity, "solving_modes")
        assert_same()
        assert not bpy.data.libraries and not any(group.library_weak_reference for group in bpy.data.node_groups)
        with pytest.raises(AttributeError, match="solving_modes"):
            baked(path, artirig.Settings(engine="fem", mode_count=60, contact=False, poisson=0.4))
    assert {file.suffix for file in folder.iterdir()} == {".blend", ".zip"}
    for file in folder.iterdir():
        file.write_bytes(file.read_bytes()[:3000])
    assert_same()
    monkeypatch.setenv(cache.VARIABLE, str(path / "not a folder"))
    assert_same()


def test_a_speaker_is_fitted_again_only_if_its_inputs_have_changed(tmp_path, monkeypatch):
    path, fits, fit_template = excerpt(tmp_path), [], fit.fit_template
    monkeypatch.setenv(cache.VARIABLE, str(tmp_path / "cache"))
    monkeypatch.setattr(fit, "fit_template", lambda *arguments: fits.append(1) or fit_template(*arguments))

    def report(**settings):
        return artirig.bake(path, tmp_path / "out", artirig.Settings(page=False, **settings))

    assert report() == report() and report(contact=False) and len(fits) == 1
    assert report(bind=0.05)["bind_s"] == 0.05 and len(fits) == 2
    path.with_suffix(".lab").write_text("0 0.1 k\n0.1 0.2 uu\n")
    assert report() and len(fits) == 3
    assert excerpt(tmp_path, samples=30) == path and report()["frames"] == 30 and len(fits) == 4


@pytest.mark.slow
def test_a_second_bake_with_the_rig_loads_neither_the_fit_nor_the_fem(tmp_path):
    code = "import sys, artirig, os; artirig.bake(*sys.argv[1:]); print(*sys.modules, flush=True); os._exit(0)"
    command = [sys.executable, "-c", code, excerpt(tmp_path), tmp_path / "out"]
    environment = os.environ | {cache.VARIABLE: str(tmp_path / "cache")}
    first, second = (set(subprocess.check_output(command, env=environment, text=True).split()) for _ in range(2))
    assert {"artirig.solvers.anatomy.fit", "scipy.spatial"} <= first - second
    assert "artirig.solvers.fem.tongue" not in first


def test_only_its_own_files_are_removed_and_those_used_longest_ago_go_first(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.VARIABLE, str(tmp_path))
    (tmp_path / "mine.txt").touch()
    paths = [cache.path_for(".zip", bytes(number)) for number in range(cache.MAX_FILES + 5)]
    for number, path in enumerate(paths):
        cache.keep(path, lambda scratch: scratch.write_text("x"))
        os.utime(path, (number, number))
        assert cache.has(paths[0])
    assert set(tmp_path.iterdir()) == {tmp_path / "mine.txt", paths[0], *paths[6:]}
    monkeypatch.setenv(cache.VARIABLE, "")
    assert cache.path_for(".zip") is None
