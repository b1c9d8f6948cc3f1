"""Makes docs/gallery.md and its pictures from the synthetic sample: make pictures"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import artirig
import bpy
from artirig.addon.recording.sample_files import write_sample
from artirig.addon.settings import flag
from PIL import Image

DOCS = Path(__file__).resolve().parent.parent / "docs"
VIEWS, LOOKS = ("side", "three_quarter", "front", "top", "four_up"), ("illustration", "realistic", "greyscale")
STILL = {"clip": "0.96,0.99", "width": 480, "height": 360}
DIAGRAM, LOOP = {"look": "diagram"}, {"clip": "0.15,2.4", "width": 320, "height": 240}
EXAMPLES = (
    ("The diagram", "diagram.svg", DIAGRAM | {"phones": "m,t,k,uu,s,n"}),
    (
        "Moments over each other",
        "superimposed.svg",
        DIAGRAM | {"phones": "t,k,uu", "superimpose": "moments", "print_width": 130},
    ),
    (
        "The lips",
        "lips.png",
        {"view": "front", "times": "1.335,0.8,1.15,1.51,1.7,0.64", "dpi": 170, "overlays": "phones"},
    ),
    ("A contact sheet", "sheet.png", {"times": "0.305,0.64,0.97,1.15", "dpi": 200}),
    ("Contact with the palate", "contact.png", {"view": "top", "times": "0.64,1.7,0.8,0.97", "dpi": 150, "columns": 4}),
    (
        "How far the outline is from a coil",
        "distance.png",
        {"times": "0.64,1.7,0.97,1.15", "dpi": 200, "overlays": "coils,phones,coil_distance,colour_bar"},
    ),
    ("Contours", "contours.svg", {"phones": "t,k,uu", "print_width": 110}),
    ("A loop", "loop.webp", DIAGRAM | LOOP | {"overlays": "coils,trails,phones"}),
    ("A frame of a video with every overlay", "overlays.mp4", {"overlays": "all"}),
)


def frame(coils, folder, name, **settings):
    """The frame at [k], as a small WebP."""
    artirig.render(coils, folder / "a.webp", artirig.Settings(**settings))
    with Image.open(folder / "a.webp") as image:
        image.seek(0 if "clip" in settings else 32)
        image.save(DOCS / "gallery" / name, quality=82)


def readme_picture(coils, folder):
    """The diagram, the cutaway and the lips side by side, as a loop."""
    loops = []
    for number, settings in enumerate((DIAGRAM, {}, {"view": "front"})):
        overlays = "none" if "view" in settings else "coils" if not settings else "coils,phones"
        path = folder / f"part_{number}"
        artirig.render(coils, path, artirig.Settings(**LOOP, **settings, overlays=overlays))
        loops.append(sorted(path.glob("*.png")))
    frames = [Image.new("RGB", (3 * 320 + 16, 240), "white") for _ in loops[0]]
    for number, paths in enumerate(loops):
        for picture, path in zip(frames, paths, strict=True):
            with Image.open(path) as part:
                picture.paste(part, (number * 328, 0), part)
    frames[0].save(DOCS / "gallery/speaking.webp", save_all=True, append_images=frames[1:], duration=33, quality=70)


def main(folder):
    artirig.bake(write_sample(folder), folder)
    coils = bpy.data.objects["Coils"]
    (DOCS / "gallery").mkdir(exist_ok=True)
    readme_picture(coils, folder)
    lines = ["# Gallery", "", "All pictures on this page are made from the synthetic sample, which nobody spoke."]
    lines += ["[Figures and videos](figures.md) explains the flags.", "", "## Views and looks", ""]
    lines += ["The draft renderer at [k]; the last column is `--look realistic --renderer cycles`.", ""]
    lines += [f"| `--view` | {' | '.join(f'`{look}`' for look in LOOKS)} | Cycles |", "|---" * 5 + "|"]
    for view in VIEWS:
        cells = []
        for look, renderer in (*((look, "draft") for look in LOOKS), ("realistic", "cycles")):
            name = f"{view}-{look if renderer == 'draft' else renderer}.webp"
            frame(coils, folder, name, view=view, look=look, renderer=renderer, **STILL)
            cells.append(f"![{view}, {look}](gallery/{name})")
        lines.append(f"| `{view}` | {' | '.join(cells)} |")
    for title, output, settings in EXAMPLES:
        name = output if output.endswith((".svg", ".webp")) else str(Path(output).with_suffix(".webp"))
        if output.endswith(".mp4"):
            frame(coils, folder, name, **settings)
        elif output.endswith(".png"):
            artirig.render(coils, folder / output, artirig.Settings(**settings))
            Image.open(folder / output).save(DOCS / "gallery" / name, quality=85)
        else:
            artirig.render(coils, folder / name, artirig.Settings(**settings))
            shutil.copyfile(folder / name, DOCS / "gallery" / name)
        flags = " ".join(f"{flag(key)} {value}" for key, value in settings.items())
        lines += ["", f"## {title}", "", "```sh", f"artirig render out/synthetic_sample.blend -o {output} {flags}"]
        lines += ["```", "", f"![{title}](gallery/{name})"]
    (DOCS / "gallery.md").write_text("\n".join([*lines, ""]), "utf-8")


with tempfile.TemporaryDirectory() as scratch:
    main(Path(scratch))
sys.stdout.flush()
os._exit(0)  # bpy can hang while Python shuts down
