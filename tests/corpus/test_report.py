"""The HTML report of a real sentence."""

import artirig
import bpy
import numpy as np
from support.playback import seek, vertices
from support.real_data import SPEECH
from support.written import element, model_of, shown_at


def test_a_real_sentence_is_small_and_shows_the_real_motion(ema, tmp_path):
    report = artirig.bake(ema / SPEECH["fsew0"], tmp_path, artirig.Settings(contact=False))
    page = (tmp_path / "fsew0_001.html").read_text("utf-8")
    assert len(page) < 800_000 and page.count("<figure>") == sum("error_mm" in coil for coil in report["coils"])
    assert page.count(">animated<") == page.count("<figure>")
    assert f"{report['tongue']['max_error_mm']:.3f} mm at most" in element(page, "methods")
    model = model_of(page)
    for moment in range(0, model["moments"], 13):
        seek(moment / (model["moments"] - 1) * model["duration"])
        for name in ("Tongue", "Lips", "Mandible", "Velum"):
            points = shown_at(model, name, moment)
            assert np.linalg.norm(points - vertices(bpy.data.objects[name]), axis=1).max() < 0.8, name
