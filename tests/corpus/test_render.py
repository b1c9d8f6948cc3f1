"""Contours of a real recording."""

import csv
from xml.etree import ElementTree

import artirig
import bpy
import numpy as np
from support.commands import run
from support.real_data import SPEECH


def test_real_contours_pass_through_the_coils_and_labels_stay_text(ema, tmp_path):
    (tmp_path / "l.lab").write_text("0 1 =cmd()\n1 2 <b>&\n")
    path, flags = ema / SPEECH["fsew0"], ("--labels", tmp_path / "l.lab", "--times", "0.8,1.4")
    assert run("render", path, "-o", tmp_path / "a.csv", *flags) == 0
    artirig.render(bpy.data.objects["Coils"], tmp_path / "a.svg", artirig.Settings(times="0.8,1.4", print_width=90))
    rows, recording = list(csv.DictReader((tmp_path / "a.csv").open(encoding="utf-8"))), artirig.read(path)
    assert {row["phone"] for row in rows} == {"'=cmd()", "<b>&"}
    line = np.array([(r["x_mm"], r["z_mm"]) for r in rows if (r["part"], r["time_s"]) == ("Tongue", "1.4")], float)
    for role in ("tongue_tip", "tongue_dorsum"):
        assert np.linalg.norm(line - recording.tracks[role][round(1.4 * recording.rate), ::2], axis=1).min() < 0.5
    drawing = ElementTree.parse(tmp_path / "a.svg").getroot()
    assert drawing.get("width") == "90mm"
    assert "<b>&  1.400 s" in [each.text for each in drawing.iter()]
