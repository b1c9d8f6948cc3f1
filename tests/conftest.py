"""Fixtures for all folders. Artirig and bpy are imported inside them: the unit tests run without bpy."""

import gc
import importlib.util
import os
import shutil
import sys
import tempfile

import pytest
from support.environment import ROOT, SHARED, missing

ALWAYS_SLOW = [ROOT / "tests/corpus", ROOT / "tests/release"]

# Tests share a cache of their own, and leave the user's alone.
os.environ.setdefault("ARTIRIG_CACHE", str(ROOT / "build/test-cache"))

gc.set_threshold(10_000)  # as the command line does, which saves the same time here

pytest.register_assert_rewrite("support.damage", "support.exported", "support.face_rig")

# Desktop Blender has its own Python, in which the package is not installed.
if importlib.util.find_spec("artirig") is None:
    spec = importlib.util.spec_from_file_location("artirig", ROOT / "__init__.py")
    sys.modules["artirig"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["artirig"])
    # It has SciPy. The other bundled wheels are unpacked as installing the extension would.
    unpacked = tempfile.mkdtemp()
    for wheel in (ROOT / "wheels").glob("*.whl"):
        name, *_, abi, platform = wheel.stem.split("-")
        is_ours = abi in ("none", f"cp3{sys.version_info.minor}") and platform.startswith(("any", "manylinux"))
        if is_ours and name != "scipy":
            shutil.unpack_archive(wheel, unpacked, "zip")
    sys.path.append(unpacked)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        missing(f"the real recordings are not in {SHARED}")
    return SHARED


@pytest.fixture(scope="session")
def ema(shared):
    return shared / "data" / "ema"


@pytest.fixture(scope="session")
def desktop(shared):
    """A Blender with a window, on a virtual screen."""
    if os.geteuid():
        missing("the desktop Blender of the shared folder needs root")
    return shared / "tools" / "desktop-blender"


@pytest.fixture(scope="session")
def check_blend(shared):
    """The independent measure of a saved file."""
    spec = importlib.util.spec_from_file_location("check_blend", shared / "tools" / "check_blend.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """The synthetic sample as CSV, with its .wav and .lab."""
    from artirig.addon.recording.sample_files import write_sample

    return write_sample(tmp_path_factory.mktemp("sample"))


@pytest.fixture
def take(tmp_path):
    """The sample's coils, with no companion files."""
    from support.recordings import sample_tracks, write_table

    return write_table(tmp_path / "take.csv", sample_tracks())


@pytest.fixture
def short_take(tmp_path):
    """1.2 s at 50 Hz, alone in a folder."""
    from support.recordings import write_speech

    return write_speech(tmp_path / "in/take.csv")


@pytest.fixture
def scene():
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    return bpy.context.scene


@pytest.fixture
def registered(scene):
    import artirig

    artirig.register()
    yield
    artirig.unregister()


@pytest.fixture
def without_cache(monkeypatch):
    """For tests of what is worked out again, which the cache on disk would hide."""
    monkeypatch.setenv("ARTIRIG_CACHE", "")


@pytest.fixture
def ops(registered):
    import bpy

    return bpy.ops.artirig


def pytest_addoption(parser):
    parser.addoption("--without-bpy", action="store_true", help="make bpy unimportable, as tests/unit must allow")


def pytest_configure(config):
    if config.getoption("--without-bpy"):
        sys.modules["bpy"] = None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if any(folder in item.path.parents for folder in ALWAYS_SLOW):
            item.add_marker(pytest.mark.slow)
        elif "shared" in item.fixturenames:
            raise pytest.UsageError(f"{item.nodeid} needs the shared folder, so it belongs in tests/corpus")


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main():
    """The bpy module can hang or crash while Python shuts down, which would spoil the exit status."""
    status = yield
    if sys.modules.get("bpy") and not sys.modules["bpy"].app.binary_path:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(int(status))
    return status
