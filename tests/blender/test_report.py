"""The HTML report, read as text and used in Chromium."""

import base64
import io
import json
import re
import shlex
import subprocess
import wave

import artirig
import bpy
import numpy as np
import pytest
from artirig.addon.cli import main
from artirig.addon.report.page import save_page
from scipy.io import wavfile
from support.exported import node
from support.recordings import sample_tracks, write_table
from support.written import element, model_of, shown_at

NAME = "<img src=x onerror=alert(1)> 'a' \"b\" $(c) &amp;"
LABEL = "</script><b>x"


def short(path):
    return write_table(path, {role: track[60:140] for role, track in sample_tracks().items()})


@pytest.mark.slow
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


@pytest.mark.slow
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


def test_its_view_follows_the_coils_and_it_has_a_plot_of_each(short_take, tmp_path):
    report, tracks = artirig.bake(short_take, tmp_path), sample_tracks()
    page = (tmp_path / "take.html").read_text("utf-8")
    assert page.count("<figure>") == len(tracks)
    assert f"{report['tongue']['max_error_mm']:.3f} mm at most" in element(page, "methods")
    model = model_of(page)
    for moment in range(0, model["moments"], 7):
        sample = round(moment / (model["moments"] - 1) * model["duration"] * 200)
        assert np.linalg.norm(shown_at(model, "Tongue", moment) - tracks["tongue_tip"][sample], axis=1).min() < 0.8
