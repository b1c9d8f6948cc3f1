"""The diagram look, read back with an XML parser, pypdf, PDFium and PyAV."""

import os
import re
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import artirig
import bpy
import numpy as np
import pypdf
import pypdfium2
import pytest
from artirig.assets.sample import sample_recording
from PIL import Image
from scipy.spatial import cKDTree
from support import films
from support.playback import seek, vertices
from support.recordings import changed, relabelled
from support.scenes import built_mouth

SVG, INKSCAPE = "{http://www.w3.org/2000/svg}", "{http://www.inkscape.org/namespaces/inkscape}"
M, A, T, K, P, N = 0.305, 0.47, 0.64, 0.965, 1.335, 2.03  # the middles of the sample's phones, in seconds
ANATOMY = ["Nose and pharynx wall", "Upper lip and palate", "Lower lip and jaw", "Tongue", "Bones", "Teeth"]


@pytest.fixture(scope="module")
def baked(sample, tmp_path_factory):
    folder = tmp_path_factory.mktemp("baked")
    artirig.bake(sample, folder, artirig.Settings(page=False))
    return folder / f"{sample.stem}.blend"


@pytest.fixture
def coils(baked):
    bpy.ops.wm.open_mainfile(filepath=str(baked))
    return bpy.data.objects["Coils"]


def draw(objects, path, **settings):
    return artirig.render(objects, path, artirig.Settings(look="diagram", **settings))


def layers_of(path):
    groups = ElementTree.parse(path).getroot().findall(f"{SVG}g")
    assert len({group.get("id") for group in groups}) == len(groups)
    assert all(group.get(f"{INKSCAPE}groupmode") == "layer" for group in groups)
    return {group.get(f"{INKSCAPE}label"): group for group in groups}


def texts_of(layer):
    return [text.text for text in layer.iter(f"{SVG}text")]


def in_mm(layers, name, seconds):
    """Points along a layer's curves as x and z, placed by the dots of the first and the last coil."""
    dots = np.array([[float(dot.get(key)) for key in ("cx", "cy")] for dot in layers["Coils"]])
    recording = sample_recording()
    tip, lip = (recording.tracks[role][round(seconds * recording.rate), ::2] for role in ("tongue_tip", "lower_lip"))
    scale, curves = np.linalg.norm(tip - lip) / np.linalg.norm(dots[0] - dots[-1]), []
    t = np.linspace(0, 1, 24)[:, None, None]
    for path in layers.get(name, ()):
        if path.get("fill") == "none":
            nodes = np.array(re.findall(r"-?[\d.]+", path.get("d")), float).reshape(-1, 2)
            a, b, c, d = nodes[:-1:3], nodes[1::3], nodes[2::3], nodes[3::3]
            curves.append(((1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d).reshape(-1, 2))
    return tip - (np.concatenate([np.zeros((0, 2)), *curves]) - dots[0]) * scale


def test_the_outlines_are_those_of_the_mouth_that_blender_plays(coils, tmp_path):
    for time in (T, K, A):
        draw(coils, tmp_path / "a.svg", times=str(time))
        layers = layers_of(tmp_path / "a.svg")
        seek(time)
        for layer, part, is_shown in (
            ("Tongue", "Tongue", lambda x, z: (z > -12) & (x < -28)),
            ("Upper lip and palate", "Palate", lambda x, z: (x < -12) & (x > -44)),
            ("Lower lip and jaw", "Lips", lambda x, z: (z < -30) & (z > -60) & (x > -30) & ((x > -5) | (z < -52))),
        ):
            x, y, z = vertices(bpy.data.objects[part]).T
            points = np.column_stack([x, z])[(np.abs(y) < 0.2) & is_shown(x, z)]
            assert len(points) > 8 and cKDTree(in_mm(layers, layer, time)).query(points)[0].max() < 0.4, (layer, time)


def test_contacts_are_marked_where_they_are_made_and_the_velum_opens_for_nasals(coils, tmp_path):
    contacts, ports = {}, {}
    for time in (P, T, K, A, M, N):
        draw(coils, tmp_path / "a.svg", times=str(time))
        layers = layers_of(tmp_path / "a.svg")
        contacts[time] = in_mm(layers, "Contacts", time)[:, 0]
        wall, velum = (in_mm(layers, name, time) for name in ANATOMY[:2])
        ports[time] = cKDTree(wall).query(velum[velum[:, 0] < -60])[0].min()
    assert contacts[P].min() > 0 and not len(contacts[A])
    assert -20 < contacts[T].min() < contacts[T].max() < 0 and contacts[K].max() < -30
    assert max(ports[P], ports[T], ports[K]) < 0.5 and min(ports[M], ports[N]) > 2.5


def test_a_sheet_is_vectors_with_live_text_and_named_layers_in_svg_and_pdf(coils, tmp_path):
    for ending in ("svg", "pdf", "png"):
        draw(coils, tmp_path / f"a.{ending}", phones="t,ii", print_width=120, dpi=144)
    layers, names = layers_of(tmp_path / "a.svg"), [*ANATOMY, "Contacts", "Coils", "Scales", "Captions"]
    assert list(layers) == names and "<image" not in (tmp_path / "a.svg").read_text("utf-8")
    assert [text.split()[0] for text in texts_of(layers["Captions"])] == ["[t]", "[iː]", "[iː]"]
    document = pypdf.PdfReader(tmp_path / "a.pdf", strict=True)
    (page,) = document.pages
    assert [group.get_object()["/Name"] for group in document.root_object["/OCProperties"]["/OCGs"]] == names
    assert not page.images and page.extract_text().count("[iː]") == 2
    assert page.mediabox.width / 72 * 25.4 == pytest.approx(120, abs=0.1)
    pictures = Image.open(tmp_path / "a.png"), pypdfium2.PdfDocument(tmp_path / "a.pdf")[0].render(2).to_pil()
    pixels, shown = (np.asarray(picture.convert("RGB").resize((340, 100), Image.BOX), float) for picture in pictures)
    assert np.abs(shown - pixels).mean() < 3 < (255 - pixels).mean() / 5


@pytest.mark.parametrize(("what", "panels", "series"), [("moments", 2, 3), ("recordings", 3, 2), ("all", 1, 6)])
def test_moments_and_recordings_are_superimposed_with_a_legend(scene, tmp_path, what, panels, series):
    lower = changed("tongue_blade", lambda track: track - (0, 0, 3))
    mouths = [built_mouth(recording)[0].coils for recording in (sample_recording(), lower)]
    draw(mouths, tmp_path / "a.svg", phones="t,k,s", superimpose=what)
    layers = layers_of(tmp_path / "a.svg")
    names = texts_of(layers["Legend"])
    samples = [line.get("stroke") for line in layers["Legend"].iter(f"{SVG}polyline")]
    assert len({*names}) == len({*samples}) == series
    for name, colour in zip(names, samples, strict=True):
        assert {path.get("stroke") for path in layers[name].iter(f"{SVG}path")} == {colour}
        assert len(layers[name].findall(f"{SVG}circle")) == 6 * panels
    assert len({next(layers[name].iter(f"{SVG}circle")).get("cy") for name in names}) >= min(series, 3) - 1


def test_a_label_stays_text_whatever_it_holds(scene, tmp_path):
    recording = relabelled("t", '<a>&"中)\\')
    mouth, _ = built_mouth(replace(recording, source=recording.source.with_name("1 <b>.csv")))
    for ending in ("svg", "pdf"):
        draw(mouth.coils, tmp_path / f"a.{ending}", times=f"{T},{A},{A}", superimpose="moments")
    assert '<a>&"中)\\' in texts_of(layers_of(tmp_path / "a.svg")["Legend"])[0]
    assert '<a>&"中)\\' in pypdfium2.PdfDocument(tmp_path / "a.pdf")[0].get_textpage().get_text_range()


def test_settings_that_do_not_apply_are_reported(coils, tmp_path):
    assert "always midsagittal" in draw(coils, tmp_path / "a.png", times="1", view="front", dpi=50)[0]
    assert "Only a sheet" in draw(coils, tmp_path / "a.gif", clip="1,1.1", superimpose="moments")[0]
    assert "only the diagram" in artirig.render(coils, tmp_path / "a.svg", artirig.Settings(superimpose="all"))[0]
    bpy.data.objects.remove(bpy.data.objects["Section"])
    with pytest.raises(artirig.ArtirigError, match="Build it again"):
        draw(coils, tmp_path / "a.png")


@pytest.mark.slow
def test_a_video_with_every_overlay_needs_no_opengl(baked, tmp_path):
    command = [sys.executable, "-c", "from artirig.addon.cli import run; run()", "render", baked, "--look", "diagram"]
    no_graphics = os.environ | dict.fromkeys(("__EGL_VENDOR_LIBRARY_FILENAMES", "LIBGL_DRIVERS_PATH"), str(tmp_path))
    subprocess.run(
        [*command, "--overlays", "all", "--clip", "0.3,1.3", "-o", tmp_path / "a.mp4"], env=no_graphics, check=True
    )
    _, pictures = films.pictures(tmp_path / "a.mp4")
    assert pictures.shape == (30, 720, 960) and pictures[:, 200, 100].min() > 250
    assert (np.abs(pictures[5].astype(int) - pictures[20])[:500] > 40).mean() > 0.01
    assert not bpy.app.build_options.audaspace or np.abs(films.sound(tmp_path / "a.mp4")[1]).max() > 0.05
