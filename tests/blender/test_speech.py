"""The mouth that labels and text move."""

import json

import artirig
import bpy
import numpy as np
import pytest
from artirig import ArtirigError, Settings
from artirig.addon import cli
from artirig.core.speech_model import KINDS
from support import lips
from support.labels import SAMPA, grid, lab, timed
from support.playback import gap, seek, vertices


def test_the_choice_can_be_overruled_and_is_stored_with_the_mouth(scene, take, tmp_path):
    grid(take.with_suffix(".TextGrid"), ("phones", "a m a"), ("mine", "T D"))
    assert artirig.read(take, Settings(phone_tier="none")).phones == []
    coils = artirig.import_recording(take, Settings(phone_tier="mine", alphabet="arpabet"))
    artirig.build_mouth(coils)
    for alphabet, expected in ((None, "t"), ("sampa", "θ")):
        artirig.render(coils, tmp_path / "c.csv", Settings(times="0.3", alphabet=alphabet))
        assert (tmp_path / "c.csv").read_text("utf-8").splitlines()[1].split(",")[2] == expected


@pytest.mark.slow
def test_sampa_and_the_ipa_give_the_same_mouth(take, tmp_path):
    """M is a vowel. Taken for m, it would shut the lips and lower the velum; T and D would move the ridge."""

    def baked(symbols):
        grid(take.with_suffix(".TextGrid"), ("phones", symbols))
        report = artirig.bake(take, tmp_path / "out", Settings(page=False))
        rig = bpy.data.objects["Rig"].animation_data
        palate = np.array([vertex.co for vertex in bpy.data.objects["Palate"].data.vertices]).round(6).tolist()
        return [text for text in report["steps"] + report["guesses"] if "lips" in text], bool(rig.action), palate

    expected = baked("θ ɯ ð a s ɯ")
    assert baked("T M D a s M") == expected != baked("t m d a s m")


@pytest.mark.slow
def test_a_label_is_not_found_in_the_case_of_another_sound(take, tmp_path):
    grid(take.with_suffix(".TextGrid"), ("phones", SAMPA))
    for label in ("T", "θ"):
        assert sum(each["tokens"] for each in artirig.compare([take], tmp_path, Settings(label=label)).values()) == 2
    with pytest.raises(ArtirigError, match="no label 't'"):
        artirig.compare([take], tmp_path, Settings(label="t"))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_closures_are_made_in_the_baked_mesh_at_24_frames_a_second(tmp_path, kind):
    phones = "a b ɑ m i p u m æ t a k a l i f a b ə"
    artirig.speak(lab(tmp_path / "a.lab", phones, 0.061), tmp_path / "out", Settings(fps=24, kind=kind, clarity=0.7))
    objects, scene = bpy.data.objects, bpy.context.scene
    apertures = []
    for frame in range(scene.frame_start, scene.frame_end + 1):
        scene.frame_set(frame)
        apertures.append(lips.aperture())
    assert max(apertures) > 6
    for phone in timed(phones.split(), 0.061):
        if phone.text in "pbm":
            assert min(apertures[int(np.ceil(phone.start * 24)) : int(phone.end * 24) + 1]) < 0.1
        elif phone.text in "tlk":
            seek((phone.start + phone.end) / 2)
            assert min(gap(objects["Palate"], point) for point in vertices(objects["Tongue"])[::3]) < 0.8


@pytest.mark.parametrize(
    "text, language, phone", [("Bob packs five boxes", "en", "æ|a"), ("Schöne Bücher", "de", "øː")]
)
def test_text_is_spoken_with_a_voice(tmp_path, text, language, phone):
    assert cli.main(["speak", "--text", text, "--language", language, "-o", str(tmp_path)]) == 0
    recording = artirig.read(next(tmp_path.glob("*.csv")))
    assert {label.text for label in recording.labels} & set(phone.split("|")) and recording.audio.samples.std() > 0.01
    assert not json.loads(next(tmp_path.glob("*.json")).read_text())["warnings"]


def test_the_six_parameters_are_measured_and_slide(scene, tmp_path):
    recording = artirig.synthesise(lab(tmp_path / "a.lab", "a u p f t k ə", 0.2))
    coils = artirig.import_recording(recording, Settings(registered=True))
    artirig.build_mouth(coils)
    names = ["jaw_height", "lip_width", "lip_height", "lower_lip_retraction", "tongue_tip_height", "tongue_back_height"]
    table = np.array([seek(0.3 + 0.2 * n) or [coils[name] for name in names] for n in range(6)])
    assert table.argmax(0)[[0, 1, 3, 4, 5]].tolist() == [0, 1, 3, 4, 5] and table[2, 2] > 0.8
    rig, before = bpy.data.objects["Rig"], vertices(bpy.data.objects["Mandible"])
    rig["jaw_height"] = 1.0
    rig.update_tag()
    assert (before - vertices(bpy.data.objects["Mandible"]))[:, 2].max() == pytest.approx(10, abs=1)
