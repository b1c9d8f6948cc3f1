"""What is taken from the cache is what would have been worked out, and a bad cache costs only time."""

import artirig
import bpy
import numpy as np
import pytest
from artirig.formats.stored import cache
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


def test_only_the_oldest_of_its_own_files_are_removed(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.VARIABLE, str(tmp_path))
    (tmp_path / "mine.txt").touch()
    for number in range(cache.MAX_FILES + 5):
        cache.keep(cache.path_for(".zip", bytes(number)), lambda scratch: scratch.write_text("x"))
    assert len(list(tmp_path.iterdir())) == cache.MAX_FILES + 1 and (tmp_path / "mine.txt").exists()
    monkeypatch.setenv(cache.VARIABLE, "")
    assert cache.path_for(".zip") is None
