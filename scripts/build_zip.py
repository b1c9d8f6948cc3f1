"""Fetches the wheels that the manifest lists, then builds and validates the extension's zips with Blender's own tool.

python scripts/build_zip.py [DIR | --wheels]
"""

import importlib.util
import subprocess
import sys
import tempfile
import tomllib
from itertools import groupby
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def target_flags(wheel: Path) -> tuple[str, ...]:
    """Returns the flags that make pip choose the wheel's platform and Python."""
    _, _, python, _, platforms = wheel.stem.split("-")
    flags = () if platforms == "any" else ("--platform", platforms.split(".")[0])
    return (*flags, "--python-version", python.removeprefix("cp")) if python.startswith("cp") else flags


def fetch(wheels: list[Path], flags: tuple[str, ...]) -> None:
    """Downloads the wheels of one target, and gives them the names that the manifest lists."""
    wheels[0].parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=wheels[0].parent) as folder:
        command = ["pip", "download", "--quiet", "--no-deps", "--only-binary", ":all:", "--dest", folder]
        requirements = ["==".join(wheel.stem.split("-")[:2]) for wheel in wheels]
        subprocess.run([sys.executable, "-m", *command, *flags, *requirements], check=True)
        fetched = {path.name.split("-")[0].lower(): path for path in Path(folder).iterdir()}
        for wheel in wheels:
            fetched[wheel.name.split("-")[0].lower()].replace(wheel)


def fetch_all() -> None:
    listed = (ROOT / name for name in tomllib.loads((ROOT / "blender_manifest.toml").read_text())["wheels"])
    for flags, wheels in groupby(
        sorted((path for path in listed if not path.exists()), key=target_flags), target_flags
    ):
        fetch(list(wheels), flags)


def main(output: Path) -> None:
    bpy = importlib.util.find_spec("bpy")
    assert bpy and bpy.origin, "run `make setup` first"
    tool = [sys.executable, str(next(Path(bpy.origin).parent.rglob("blender_ext.py")))]
    output.mkdir(parents=True, exist_ok=True)
    subprocess.run([*tool, "build", "--source-dir", ROOT, "--output-dir", output, "--split-platforms"], check=True)
    for archive in sorted(output.glob("artirig-*.zip")):
        subprocess.run([*tool, "validate", archive], check=True)


if __name__ == "__main__":
    fetch_all()
    if sys.argv[1:] != ["--wheels"]:
        main(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist")
