import importlib.util
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = Path(os.environ.get("ARTIRIG_SHARED", ROOT.parent / "shared"))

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
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"the real recordings are not in {SHARED}")
    return SHARED


@pytest.fixture(scope="session")
def ema(shared):
    return shared / "data" / "ema"


@pytest.fixture(scope="session")
def desktop(shared):
    """A Blender with a window, on a virtual screen."""
    if os.geteuid():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the desktop Blender of the shared folder needs root")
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
def scene():
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    return bpy.context.scene


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main():
    """The bpy module can hang or crash while Python shuts down, which would spoil the exit status."""
    status = yield
    if "bpy" in sys.modules and not sys.modules["bpy"].app.binary_path:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(int(status))
    return status
