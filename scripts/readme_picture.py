"""Renders docs/mouth.png from the synthetic sample: python scripts/readme_picture.py"""

import tempfile
from pathlib import Path

import artirig
import bpy
import numpy as np
from artirig.addon.demo import write_sample
from artirig.scene import video
from artirig.scene.mouth import Mouth

SECONDS = (0.305, 0.64, 0.97, 1.15)  # m, t, k, aa
MARGIN = 100  # empty pixels in front of the face

with tempfile.TemporaryDirectory() as name:
    artirig.bake(write_sample(Path(name)), name)
    mouth = Mouth(bpy.data.objects["Coils"])
    frames = {mouth.clock.frames(time): Path(name, f"{time}.png") for time in SECONDS}
    list(video.render_frames(mouth, frames))
    images = [bpy.data.images.load(str(path)) for path in frames.values()]
    pixels = np.hstack([np.reshape(image.pixels[:], (image.size[1], -1, 4))[:, MARGIN:] for image in images])
strip = bpy.data.images.new("strip", pixels.shape[1], pixels.shape[0])
strip.pixels = pixels.ravel()
strip.scale(pixels.shape[1] // 2, pixels.shape[0] // 2)
strip.save(filepath=str(Path(__file__).resolve().parent.parent / "docs/mouth.png"))
