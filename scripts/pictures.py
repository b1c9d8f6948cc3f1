"""Makes the manual's pictures in docs/pictures from the synthetic sample: make pictures

It needs Chromium for the two pages, and for the screenshots the desktop Blender that its argument names.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import artirig
import bpy
import numpy as np
from artirig import Settings
from artirig.addon.recording.sample_files import write_sample
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
PICTURES = ROOT / "docs/pictures"
sys.path.insert(0, str(ROOT / "tests"))
from support import trials  # noqa: E402

MAX_WIDTH = 1100
VIEWPORT, SIDEBAR = (0, 28, 1322, 975), (760, 78, 1322, 400)  # as parts of the screen, in pixels
SCREENSHOTS = dict.fromkeys(("sidebar", "side-by-side", "character"), VIEWPORT)
SCREENSHOTS |= {"start": SIDEBAR, "warning": SIDEBAR, "linked": None}
MOMENTS = Settings(phones="t,k,uu", dpi=165)


def keep(path, name, box=None):
    with Image.open(path) as image:
        small = image.convert("RGB").crop(box)
        small.thumbnail((MAX_WIDTH, 2 * MAX_WIDTH), Image.Resampling.LANCZOS)
        small.save(PICTURES / f"{name}.webp", quality=80)


def keep_page(path, name, width, height):
    shot, flags = path.with_suffix(".shot.png"), ["--headless", "--no-sandbox", "--hide-scrollbars"]
    flags += ["--enable-unsafe-swiftshader", "--virtual-time-budget=5000", f"--window-size={width},{height + 200}"]
    subprocess.run(["chromium", *flags, f"--screenshot={shot}", path.as_uri()], check=True, capture_output=True)
    keep(shot, name, (0, 0, width, height))


def of_one_recording(sample, folder):
    artirig.info(sample, picture=folder / "layout.svg")
    shutil.copyfile(folder / "layout.svg", PICTURES / "layout.svg")
    for name, bake, settings in (
        ("strain", artirig.bake, Settings(engine="fem", colour="strain_energy")),
        ("segments", artirig.segment, Settings(modes="rigid", parts=3)),
    ):
        bake(sample, folder / name, settings)
        artirig.render(bpy.data.objects["Coils"], folder / f"{name}.png", MOMENTS)
        keep(folder / f"{name}.png", name)
    artirig.compare([sample], folder, Settings(label="t,k"))
    keep(folder / "energy.png", "energy")
    artirig.face_model([sample], folder, Settings(components=4))
    keep(folder / "model-poses.png", "face-poses")
    maxilla = trials.write_scan(folder / "upper.obj", "maxilla", np.eye(4))
    artirig.bake(sample, folder / "scans", Settings(maxilla=maxilla))
    keep_page(folder / f"scans/{sample.stem}-overlay.svg", "overlay", 1000, 1110)
    artirig.bake(sample, folder / "plain", Settings(export="glb"))
    keep_page(folder / f"plain/{sample.stem}.html", "report", 1100, 900)


def of_a_corpus(sample, folder):
    (corpus := folder / "corpus").mkdir()
    for number in range(1, 5):
        for ending in (".csv", ".wav", ".lab"):
            shutil.copyfile(sample.with_suffix(ending), corpus / f"anna_{number:03}{ending}")
    (corpus / "anna_004.csv").write_text(sample.read_text()[:5000])
    os.chdir(folder)
    artirig.bake_all("corpus", "baked")
    keep_page(folder / "baked/index.html", "index", 1100, 560)


def screenshots(blender, sample, folder):
    script = ["--python", ROOT / "scripts/screenshots.py", "--", folder / f"plain/{sample.stem}.glb", sample, folder]
    subprocess.run([blender, "--factory-startup", "-p", "0", "0", "1600", "1000", *script], check=True, cwd=ROOT)
    for name, box in SCREENSHOTS.items():
        keep(folder / f"screen-{name}.png", name, box)


with tempfile.TemporaryDirectory() as scratch:
    desktop, made = shutil.which(sys.argv[1]), write_sample(Path(scratch))
    of_one_recording(made, Path(scratch))
    screenshots(Path(desktop).absolute(), made, Path(scratch))
    of_a_corpus(made, Path(scratch))
sys.stdout.flush()
os._exit(0)  # bpy can hang while Python shuts down
