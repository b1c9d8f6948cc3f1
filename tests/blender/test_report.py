"""The HTML report, read as text and used in Chromium."""

import base64
import io
import json
import re
import shlex
import subprocess
import sys
import wave
import zlib
from html import unescape

import artirig
import bpy
import numpy as np
import pytest
from artirig.addon.cli import main
from artirig.addon.report.page import save_page
from artirig.figures import trajectory_plot
from artirig.figures.trajectory_plot import Trajectory
from artirig.formats import html
from exported import node
from helpers import SPEECH, sample_tracks, seek, vertices, write_table
from scipy.io import wavfile

NAME = "<img src=x onerror=alert(1)> 'a' \"b\" $(c) &amp;"
LABEL = "</script><b>x"


def element(page, name):
    return unescape(re.search(rf'id="{name}">(.*?)</', page, re.DOTALL)[1])


def model_of(page):
    packed = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
    data = zlib.decompress(base64.b64decode(packed["arrays"]))

    def unpacked(item):
        if "array" not in item:
            return item
        return np.frombuffer(data, item["array"], item["length"], item["start"]).cumsum(dtype=item["array"])

    return json.loads(json.dumps(packed["value"]), object_hook=unpacked)


def short(path):
    return write_table(path, {role: track[60:140] for role, track in sample_tracks().items()})


def test_it_works_in_a_browser_and_markup_stays_text(tmp_path):
    path = short(tmp_path / f"{NAME}.csv")
    path.with_suffix(".lab").write_text(f"0.0 0.1 m\n0.1 0.4 {LABEL}\n")
    wavfile.write(path.with_suffix(".wav"), 44_100, (8000 * np.sin(np.arange(17_640) / 9)).astype("<i2"))
    assert main(["bake", str(path), "-o", str(tmp_path), "--video", "--fps", "10"]) == 0
    seen = node("page.js", path.with_suffix(".html"))
    assert not seen["problems"] and len(seen["fetched"]) == 1
    assert seen["title"] == path.name and seen["label"] == LABEL
    assert not {"img", "b"} & set(seen["elements"]) and seen["scripts"] == 2
    assert seen["clicked"] == pytest.approx(0.2, abs=0.005) and seen["ended"] == 0.4
    assert seen["pictures"] == 4, "time, dragging and a view each change the picture"
    assert seen["saved"] == "tongue_tip.svg" and seen["overflow"] <= 0
    media = {kind: (duration, played) for kind, duration, played in seen["media"]}
    assert media["video"][0] == pytest.approx(0.4, abs=0.11)
    assert not bpy.app.build_options.audaspace or media["audio"] == (pytest.approx(0.4, abs=0.001), 1)
    report = json.loads(path.with_suffix(".json").read_text())
    assert all(each in seen["text"] for each in report["warnings"] + report["guesses"] + report["steps"])


def test_its_command_repeats_the_bake(tmp_path, monkeypatch):
    path = short(tmp_path / f"{NAME}.csv")
    first = artirig.bake(path, tmp_path, artirig.Settings(axes="+x,+y,+z", contact=False, lowpass=15, parts=3))
    line = element(path.with_suffix(".html").read_text("utf-8"), "command")
    words = subprocess.run(["sh", "-c", f"printf '%s\\n' {line}"], capture_output=True, text=True, check=True).stdout
    monkeypatch.chdir(tmp_path)
    assert main([*words.splitlines()[1:], "--no-page"]) == 0
    again = json.loads((tmp_path / "out" / f"{NAME}.json").read_text())
    assert again.pop("settings") == {"axes": "+x,+y,+z", "contact": False, "lowpass": 15, "page": False}
    assert again == {key: first[key] for key in again} and not list((tmp_path / "out").glob("*.html"))


def test_speech_is_repeated_from_its_phones_and_cites_its_model(tmp_path):
    (phones := tmp_path / "ma.lab").write_text("0.0 0.1 m\n0.1 0.3 a\n")
    artirig.speak(phones, tmp_path / "out", artirig.Settings(blend=0.5))
    page = (tmp_path / "out/ma.html").read_text("utf-8")
    assert shlex.split(element(page, "command")) == ["artirig", "speak", str(phones), "-o", "out", "--blend=0.5"]
    assert "synthesised" in element(page, "methods") and "Fagel, S." in page and "Yang, Y." not in page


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
            part, count = model["parts"][name], len(model["parts"][name]["scales"])
            weights = part["weights"].reshape(count, -1)[:, moment] * np.array(part["scales"])
            points = (part["points"] * model["step"] + weights @ part["shapes"].reshape(count, -1)).reshape(3, -1).T
            assert np.linalg.norm(points - vertices(bpy.data.objects[name]), axis=1).max() < 0.8, name


def test_a_long_recording_is_thinned_and_says_so(tmp_path):
    tracks = {role: np.resize(track[::4], (30_000, 3)) for role, track in sample_tracks().items()}
    tracks["tongue_tip"][9000:12_000] = np.nan
    path = write_table(tmp_path / "long.csv", tracks, 50)
    wavfile.write(tmp_path / "long.wav", 16_000, (8000 * np.sin(np.arange(16_000 * 600) * np.pi / 16)).astype("<i2"))
    artirig.bake(path, tmp_path)
    page = (tmp_path / "long.html").read_text("utf-8")
    assert len(page) < 3_000_000 and "the 3-D view has 25 poses a second" in page
    if bpy.app.build_options.audaspace:
        with wave.open(io.BytesIO(base64.b64decode(re.search(r'audio/wav;base64,(.*?)"', page)[1]))) as sound:
            samples = np.frombuffer(sound.readframes(sound.getnframes()), "<i2")
        assert "ends after 60 s" in page and len(samples) == 60 * sound.getframerate()
        assert np.abs(np.fft.rfft(samples)).argmax() / 60 == 500 and samples.max() == pytest.approx(8000, rel=0.01)


def test_a_thinned_line_keeps_its_peak_and_its_gap():
    points = np.zeros((50_000, 3))
    points[12_345, 2], points[30_000:35_000] = 9, np.nan
    figure = trajectory_plot.draw("", Trajectory(np.arange(50_000) / 100, points), None, 500, [])
    *_, first, second = (mark.points for mark in figure.marks if len(getattr(mark, "points", ())) > 2)
    assert len(first) < 500 and np.ptp(first[:, 1]) > 0.8 * trajectory_plot.ROW
    assert second[0, 0] - first[-1, 0] == pytest.approx(0.1 * trajectory_plot.WIDTH, rel=0.1)


def test_the_sidebar_saves_it_and_no_input_is_replaced(scene, tmp_path):
    path = short(tmp_path / "take.csv")
    artirig.register()
    try:
        bpy.ops.artirig.import_recording(filepath=str(path))
        with pytest.raises(RuntimeError, match="Build the mouth first"):
            bpy.ops.artirig.save_page(filepath="x.html")
        bpy.ops.artirig.build()
        scene.frame_set(5)
        assert bpy.ops.artirig.save_page(filepath=str(tmp_path / "page")) == {"FINISHED"}
    finally:
        artirig.unregister()
    assert "<h1>take.csv</h1>" in (tmp_path / "page.html").read_text("utf-8")
    assert scene.frame_current == 5 and len(bpy.data.scenes) == 1
    with pytest.raises(artirig.ArtirigError, match="would overwrite an input"):
        save_page(bpy.data.objects["Coils"], path)
    with pytest.raises(artirig.ArtirigError, match=r"take\.csv: it is not an MP4"):
        save_page(bpy.data.objects["Coils"], tmp_path / "other.html", video=path)


def test_only_markup_is_markup():
    made = html.tag("p", "<\udc80>", html.tag("i", 1), [None, "&"], title='"')
    assert made == '<p title="&quot;">&lt;\ufffd&gt;<i>1</i>&amp;</p>'


def test_the_endings_are_known_without_blender():
    code = "import sys, artirig.addon.outputs as o; print(o.endings(o.Settings(page=False)), 'bpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "['.blend', '.json'] False\n"
