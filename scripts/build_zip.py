"""Fetches the wheels that the manifest lists, then builds and validates the extension's zips with Blender's own tool.

python scripts/build_zip.py [DIR | --wheels]
"""

import importlib.util
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def fetch(wheel: Path) -> None:
    """Downloads a wheel, and gives it the name that the manifest lists."""
    name, version, python, _, platforms = wheel.stem.split("-")
    target = [] if platforms == "any" else ["--platform", platforms.split(".")[0]]
    if python.startswith("cp"):
        target += ["--python-version", python.removeprefix("cp")]
    wheel.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=wheel.parent) as folder:
        command = ["pip", "download", "--quiet", "--no-deps", "--only-binary", ":all:", "--dest", folder]
        subprocess.run([sys.executable, "-m", *command, *target, f"{name}=={version}"], check=True)
        (fetched,) = Path(folder).iterdir()
        fetched.replace(wheel)


def fetch_all() -> None:
    for listed in tomllib.loads((ROOT / "blender_manifest.toml").read_text())["wheels"]:
        if not (ROOT / listed).exists():
            fetch(ROOT / listed)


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
