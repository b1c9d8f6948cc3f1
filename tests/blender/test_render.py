"""Videos and figures, read back with PyAV and Pillow."""

import shutil
from dataclasses import replace

import artirig
import bpy
import numpy as np
import pytest
from artirig.core import colour
from artirig.scene.mouth.objects import Mouth
from artirig.scene.mouth.sampler import sampling
from artirig.scene.render import palatogram, shaders, views
from PIL import Image, ImageSequence
from support import films
from support.commands import run
from support.playback import seek, vertices
from support.recordings import sample_tracks, write_table
from support.written import rows

needs_audio = pytest.mark.skipif(not bpy.app.build_options.audaspace, reason="this Blender has no audio")
SMALL = artirig.Settings(width=160, height=120)
T, K, AA = 0.64, 0.97, 1.15  # in the sample


@pytest.fixture(scope="module")
def baked(sample, tmp_path_factory):
    folder = tmp_path_factory.mktemp("baked")
    artirig.bake(sample, folder)
    return folder / f"{sample.stem}.blend"


@pytest.fixture
def coils(baked):
    bpy.ops.wm.open_mainfile(filepath=str(baked))
    return bpy.data.objects["Coils"]


def still(coils, path, time=K, **settings):
    artirig.render(coils, path, artirig.Settings(**{"times": str(time), "print_width": 60, "dpi": 150} | settings))
    return np.asarray(Image.open(path).convert("RGB"), float)


def test_workbench_draws_and_says_so_if_the_driver_refuses_our_shaders(coils, tmp_path, monkeypatch, caplog):
    ours = still(coils, tmp_path / "ours.png")
    monkeypatch.setattr(shaders, "resolve", lambda: bpy.data.texts["a shader that does not compile"])
    assert np.abs(still(coils, tmp_path / "theirs.png") - ours).mean() < 2
    assert caplog.text.count("Workbench draws instead") == 1


def blocks():
    return {
        name: len(getattr(bpy.data, name)) for name in ("scenes", "objects", "meshes", "worlds", "lights", "sounds")
    }


@pytest.mark.slow
@pytest.mark.parametrize("view", ["side", "three_quarter", "front", "top", "four_up"])
def test_every_view_moves_in_every_look_and_leaves_no_trace(coils, tmp_path, view):
    before, path = blocks(), tmp_path / "a.png"
    drawn, real, grey = (
        still(coils, path, view=view, look=look) for look in ("illustration", "realistic", "greyscale")
    )
    assert (np.abs(drawn - still(coils, path, AA, view=view)).max(2) > 30).mean() > 0.01
    assert real.mean() < drawn.mean() - 40
    assert np.ptp(grey, axis=2).max() == 0 < np.ptp(drawn, axis=2).mean() - 10
    assert blocks() == before


@pytest.mark.slow
@pytest.mark.parametrize("look", ["illustration", "realistic"])
def test_cycles_draws_what_the_draft_does(coils, tmp_path, look):
    small = {"look": look, "overlays": "none", "print_width": 25}
    draft, cycles = (
        still(coils, tmp_path / "a.png", renderer=each, samples=4, **small) for each in ("draft", "cycles")
    )
    assert np.corrcoef(draft.ravel(), cycles.ravel())[0, 1] > 0.85


@pytest.mark.slow
def test_every_overlay_draws_something(coils, tmp_path):
    def frame(overlays):
        settings = artirig.Settings(width=320, height=240, clip="0.9,0.93", overlays=overlays)
        artirig.render(coils, tmp_path / "frames", settings)
        return np.asarray(Image.open(tmp_path / "frames/000001.png"), int)

    artirig.show_colour(coils, "displacement")
    bare = frame("none")
    assert bare[..., 3].min() == 0
    assert bare[..., 3].max() == 255
    # The shaded outline gives way to a painted tongue, and has a test of its own.
    for name in sorted({*artirig.Settings(overlays="all").overlays.split(",")} - {"coil_distance"}):
        assert not bpy.app.build_options.audaspace or (np.abs(frame(name) - bare).max(2) > 20).sum() > 5, name


@pytest.mark.slow
def test_framing_holds_the_tongue_and_the_scale_bar_is_true(coils, tmp_path):
    picture = still(coils, tmp_path / "a.png", view="top", overlays="scale", print_width=100, colour="none")
    with sampling(Mouth(coils)) as sampler:
        aim = views.frame_view(sampler, "top", np.linspace(0, 2.6, 16)).widened_to(*picture.shape[1::-1])
    for time in (T, K, AA):
        seek(time)
        assert np.abs(aim.project(vertices(bpy.data.objects["Tongue"])) - 0.5).max() < 0.5
    bar = (picture[-20:, : picture.shape[1] // 3].max(2) < 60).sum(1).max()
    assert bar / picture.shape[1] * aim.extent[0] * 1000 == pytest.approx(10, abs=0.4)


@pytest.mark.slow
@pytest.mark.parametrize("renderer", ["draft", "cycles"])
def test_the_surface_has_the_colour_bars_colours(coils, tmp_path, renderer):
    artirig.show_colour(coils, "displacement")
    picture = still(coils, tmp_path / "a.png", AA, view="top", overlays="none", renderer=renderer, samples=4)
    seek(AA)
    tongue = bpy.data.objects["Tongue"].evaluated_get(bpy.context.evaluated_depsgraph_get())
    values = np.array([each.value for each in tongue.data.attributes["displacement_value"].data])
    points = vertices(bpy.data.objects["Tongue"])
    facing = np.array([vertex.normal.z > 0.95 for vertex in tongue.data.vertices]) & (np.abs(points[:, 1]) < 10)
    with sampling(Mouth(coils)) as sampler:
        aim = views.frame_view(sampler, "top", np.linspace(0, 2.6, 16)).widened_to(*picture.shape[1::-1])
    x, y = (aim.project(points[facing]) * picture.shape[1::-1]).astype(int).T
    top = Mouth(coils).fetch("report")["colours"]["displacement"]["max"]
    expected = 255 * colour.to_srgb(colour.colour_map("sea", values[facing] / top))
    assert facing.sum() > 20
    assert np.median(np.abs(picture[y, x] - expected).max(1)) < 6


@pytest.mark.slow
def test_the_lips_are_rendered_from_the_front_without_an_upper_jaw(coils, tmp_path):
    bpy.data.objects.remove(bpy.data.objects["Maxilla"])
    assert still(coils, tmp_path / "a.png", AA, view="front").std() > 20


def test_the_palatogram_is_alveolar_for_t_velar_for_k_and_open_for_a(coils):
    with sampling(Mouth(coils)) as sampler:
        points, touched = palatogram.place_electrodes(sampler), {}
        for time in (T, K, AA):
            sampler.go_to(time)
            touched[time] = points[palatogram.contact_pattern(sampler, points) & (np.abs(points[:, 1]) < 6), 0]
    assert len(points) == 62
    assert touched[T].mean() > -22 > touched[K].mean()
    assert not len(touched[AA])


@pytest.mark.slow
@needs_audio
@pytest.mark.parametrize(("fps", "seconds"), [(24, 2), (25, 2), (29.97, 60), (60, 2)])
def test_sound_and_picture_agree_at_both_ends(tmp_path, fps, seconds):
    """benchmarks/video.py takes 60 s at every rate."""
    moments = np.array([0.51, seconds - 0.49])
    path, flags = films.clicking(tmp_path, seconds, moments), ("--no-despike", "--width", 96, "--height", 72)
    assert run("bake", path, "-o", tmp_path / "out", "--video", "--fps", fps, "--overlays", "none", *flags) == 0
    seen, heard = films.seen_and_heard(tmp_path / "out/take #1.mp4")
    assert np.abs(heard - moments).max() < 0.005
    assert np.abs(seen - heard).max() < 1 / fps
    assert len(films.pictures(tmp_path / "out/take #1.mp4")[0]) == round(seconds * fps)


@pytest.mark.slow
@needs_audio
def test_slow_motion_takes_new_moments_and_slows_the_sound(coils, tmp_path):
    artirig.render(coils, tmp_path / "a.mp4", replace(SMALL, clip="1.02,1.12", slow=6, overlays="none"))
    times, pictures = films.pictures(tmp_path / "a.mp4")
    assert len(times) == 18
    assert (np.abs(np.diff(pictures.astype(int), axis=0)).max((1, 2)) > 10).all()
    assert films.sound(tmp_path / "a.mp4")[0][-1] == pytest.approx(0.6, abs=0.05)


@pytest.mark.parametrize("ending", [".gif", ".webp"])
def test_a_loop_lasts_as_long_as_the_clip(coils, tmp_path, ending):
    artirig.render(coils, tmp_path / f"a{ending}", replace(SMALL, clip="0.9,1.2"))
    with Image.open(tmp_path / f"a{ending}") as loop:
        durations = [frame.convert("RGB").info["duration"] for frame in ImageSequence.Iterator(loop)]
        assert (loop.info["loop"], sum(durations)) == (0, 300)
    assert {file.name for file in tmp_path.iterdir()} == {f"a{ending}", ".artirig"}


@pytest.mark.slow
def test_a_render_resumes_but_not_with_frames_that_an_edit_outdated(coils, tmp_path):
    settings = replace(SMALL, clip="0.9,1.1")

    def stop(step, share):
        if share >= 0.5:
            raise KeyboardInterrupt

    def interrupted():
        with pytest.raises(KeyboardInterrupt):
            artirig.render(coils, tmp_path / "frames", settings, stop)
        assert not (tmp_path / "frames").exists()
        return {frame.stat().st_mtime_ns for frame in tmp_path.glob(".frames-*/[!.]*")}

    def finished():
        artirig.render(coils, tmp_path / "frames", settings)
        assert {each.name for each in tmp_path.iterdir()} == {"frames", ".artirig"}
        stamps = {frame.stat().st_mtime_ns for frame in tmp_path.glob("frames/*")}
        shutil.rmtree(tmp_path / "frames")
        return stamps

    first = interrupted()
    assert (len(first), len(finished() - first)) == (3, 3)
    first = interrupted()
    Mouth(coils).controls[0].location.z += 0.003
    assert len(finished() - first) == 6


def test_frames_never_replace_other_files(coils, tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    with pytest.raises(artirig.ArtirigError, match="not just frames"):
        artirig.render(coils, tmp_path, SMALL)


def test_a_phone_that_means_one_thing_in_the_labels_and_another_in_the_ipa_is_reported(tmp_path, capsys, sample):
    (tmp_path / "a.lab").write_text("0.3 0.4 i\n0.4 0.5 dh\n0.5 0.6 iy\n0.6 0.7 @\n0.7 0.8 uu\n")
    flags = "--labels", tmp_path / "a.lab", "--alphabet", "mocha", "--phones", "i,dh"
    assert run("render", sample, "-o", tmp_path / "a.csv", *flags) == 0
    assert capsys.readouterr().err.count("was taken as the IPA's") == 1


def test_a_sheet_has_its_print_size(baked, tmp_path):
    assert run("render", baked, "-o", tmp_path / "a.png", "--phones", "t,ɑː", "--print-width", 84, "--dpi", 200) == 0
    with Image.open(tmp_path / "a.png") as image:
        assert image.width / image.info["dpi"][0] * 25.4 == pytest.approx(84, abs=0.1)
        assert image.height < image.width / 3  # one row of four


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("-o", "a.avi"), "nothing with this ending"),
        (("-o", "a.png", "--phones", "x"), "no label 'x'"),
        (("-o", "a.png", "--times", "9"), "ends at 2.60 s"),
        (("-o", "a.mp4", "--clip", "1,0.5"), "a start and a later end"),
        (("-o", "a.mp4", "--clip", "nan,1"), "not a list of seconds"),
        (("-o", "a.mp4", "--overlays", "coils,hat"), "'hat' is not known"),
    ],
)
def test_bad_wishes_get_a_message_and_leave_nothing(baked, tmp_path, monkeypatch, capsys, flags, cause):
    monkeypatch.chdir(tmp_path)
    assert run("render", baked, *flags) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_slower_take_side_by_side_shows_the_same_mouth(sample, tmp_path, capsys):
    slow = write_table(tmp_path / "slow.csv", sample_tracks(), rate=100)
    lines = [line.split() for line in sample.with_suffix(".lab").read_text().splitlines()]
    (tmp_path / "slow.lab").write_text("".join(f"{2 * float(a)} {2 * float(b)} {text}\n" for a, b, text in lines))
    flags = ("--registered", "--times", K, "--overlays", "none", "--dpi", 100)
    assert run("render", sample, slow, "-o", tmp_path / "a.png", *flags) == 0
    assert "aligned to synthetic_sample.csv by 12 of its 12 phones" in capsys.readouterr().err
    picture = np.asarray(Image.open(tmp_path / "a.png"), float)[30:]
    reds = (picture[..., 0] > 200) & (picture[..., 1] < 140)
    left, right = (np.argwhere(half) for half in np.array_split(reds, 2, 1))
    assert len(left) > 5000
    assert left[:, 0].mean() == pytest.approx(right[:, 0].mean(), abs=0.5)


def test_contours_of_the_sample_pass_through_its_coils(baked, tmp_path):
    assert run("render", baked, "-o", tmp_path / "a.csv", "--times", K) == 0
    line = np.array([(row["x_mm"], row["z_mm"]) for row in rows(tmp_path / "a.csv") if row["part"] == "Tongue"], float)
    for role in ("tongue_tip", "tongue_blade", "tongue_dorsum"):
        assert np.linalg.norm(line - sample_tracks()[role][round(K * 200), ::2], axis=1).min() < 0.5


def test_a_texture_of_the_users_own_is_drawn(coils, tmp_path):
    image = bpy.data.images.new("Mine", 2, 2)
    image.pixels = [0, 1, 0, 1] * 4
    lips = bpy.data.objects["Lips"].data
    lips.uv_layers.new()
    for material in lips.materials:
        material.node_tree.nodes.active = material.node_tree.nodes.new("ShaderNodeTexImage")
        material.node_tree.nodes.active.image = image
    red, green, _ = still(coils, tmp_path / "a.png", view="front", overlays="none").mean((0, 1))
    assert green > 2 * red
