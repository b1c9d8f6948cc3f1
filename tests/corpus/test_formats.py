"""Each reader on files from other labs, against values that were measured from them independently."""

import artirig
import bpy
import ezc3d
import numpy as np
import pytest
import soundfile
from artirig import ArtirigError, Settings
from artirig.addon.mouth.scans import read_scan
from artirig.formats.annotation import labels
from artirig.formats.audio import sound_file
from artirig.formats.scans.detect import read_surface
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation
from support.damage import survived
from support.faces import read_markers
from support.labels import said
from support.real_data import SPEECH
from support.recordings import raw, sample_tracks

CHECK_VALUES = [
    (SPEECH["msak0"], 1184, 500, "tt", 0, (0.443823, -0.962061, 0)),
    (SPEECH["fsew0"], 966, 500, "tt", 100, (1082.47, -1195.84, 0)),
    ("mocha-fsew0/fsew0_001_binary.ema", 966, 500, "tt", 100, (1082.47, -1195.84, 0)),
    (SPEECH["reidy"], 5021, 250, "Ch5", 100, (20.26, -38.0104, -68.4847)),
    ("ag501-reidy-greek/0021.txt", 5021, 250, "Ch5", 100, (20.26, -38.01, -68.48)),
    (SPEECH["tardis"], 703, 250, "Ch1", 100, (78.53, 1.68, -15.37)),
    ("ag50x-rticulate/0025.pos", 20, 200, "Ch5", 19, (-0.2846, 15.4592, -6.3816)),
    (SPEECH["hprc"], 262, 100, "TT", 100, (-16.3233, -1.7844, -6.8642)),
    (SPEECH["test3d"], 277, 200, "TT", 100, (-23.8027, 2.6279, -2.9391)),
    (SPEECH["stem"], 940, 250, "Ch7", 100, (107.40, 16.93, -79.33)),
    ("ndi-marquette-jaw/sub003_oe_BPC.tsv", 2648, 100, "Sensor 4", 200, (-2.5288, -7.9133, 1.3486)),
    ("ndi-marquette-jaw/sub003_oe_BPC.tsv", 2648, 100, "Sensor 4", 100, (np.nan,) * 3),
    ("ndi-berkeley/knight_occlusal_001.tsv", 400, 200, "B5-03859-P01-CH0", 100, (-72.254, 142.333, -144.285)),
    ("ndi-ematoblender/Example3.tsv", 100, 100, "Sensor 1", 0, (45.170494, 68.635109, -169.45357)),
    ("mngu0-bvh-stub/Example2.bvh", 2, 200, "T1", 0, (0.258, 1.551, -0.986)),
    (SPEECH["xrmb"], 730, 145.65, "T1", 100, (-6063, 4512, 0)),
    *((f"synthetic-artk/ag501.{kind}", 10, 250, "Ch3", 1, (127, 128, 129)) for kind in ("pos", "bvh", "txt")),
    *((f"synthetic-artk/ag500.{kind}", 10, 200, "Ch3", 1, (99, 100, 101)) for kind in ("pos", "bvh", "txt")),
]


@pytest.mark.parametrize(("file", "frames", "rate", "name", "frame", "value"), CHECK_VALUES)
def test_check_values_under_any_extension(ema, tmp_path, file, frames, rate, name, frame, value):
    (tmp_path / "r.dat").write_bytes((ema / file).read_bytes())
    recording = raw(tmp_path / "r.dat", allow_truncated="stub" in file)
    coil = next(coil for coil in recording.coils if coil.name == name)
    assert (recording.frames, recording.rate) == (frames, pytest.approx(rate, abs=0.01))
    np.testing.assert_allclose(coil.position[frame], value, atol=0.006)


def test_est_ascii_equals_binary(ema):
    text, binary = (raw(ema / f"synthetic-artk/esttrack.{kind}") for kind in ("txt", "bin"))
    assert len(text.coils) == 12
    np.testing.assert_allclose([c.position for c in text.coils], [c.position for c in binary.coils])


def test_orientation_dialects(ema):
    stub = raw(ema / "mngu0-bvh-stub/Example2.bvh", allow_truncated=True)
    np.testing.assert_allclose(stub.coils[6].orientation[0, 0], (0.138, -0.539, -0.830), atol=2e-3)
    pos, bvh = (raw(ema / f"synthetic-artk/ag500.{kind}").coils[0].orientation for kind in ("pos", "bvh"))
    np.testing.assert_allclose(pos, bvh, atol=1e-5)
    np.testing.assert_allclose(pos[0, 0], Rotation.from_euler("yz", (-5, 4), degrees=True).apply((1, 0, 0)), atol=1e-6)
    vector = np.fromfile(ema / "ag50x-rticulate/0025.pos", "<f4")[3:6]
    np.testing.assert_allclose(raw(ema / "ag50x-rticulate/0025.pos").coils[0].orientation[0, 0], vector)


def test_wavefront_keeps_only_ok_samples(ema):
    positions = np.array([c.position for c in raw(ema / "ndi-berkeley/human_test_with_6dref_000.tsv").coils])
    assert np.isnan(positions).any()
    assert np.nanmax(np.abs(positions)) < 600


def test_tables_as_people_save_them(ema):
    clean = artirig.read(ema / "as-saved/clean.csv")
    others = [path for path in (ema / "as-saved").iterdir() if not path.name.startswith("refuse")]
    assert len(others) == 8
    for path in others:
        recording = artirig.read(path)
        assert recording.tracks.keys() == clean.tracks.keys(), path
        np.testing.assert_allclose(recording.times, clean.times, atol=1e-9)
        np.testing.assert_allclose(list(recording.tracks.values()), list(clean.tracks.values()), atol=1e-6)


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("as-saved/refuse-header-only.csv", "no rows"),
        ("as-saved/refuse-no-time-column.csv", "no time column"),
        ("as-saved/refuse-text-in-a-number.csv", "line 41, column 5"),
        ("mngu0-npy/mngu0_s1_1165_gt.npy", "z-scored"),
        ("mngu0-bvh-stub/Example2.bvh", "promises 724 frames but the file has 2"),
        ("mocha-fsew0/fsew0_001.wav", "audio"),
        ("mocha-fsew0/LICENCE.txt", "no table"),
    ],
)
def test_real_refusals(ema, file, cause):
    with pytest.raises(artirig.ArtirigError, match=cause):
        artirig.read(ema / file)


@pytest.mark.parametrize(
    "file",
    [
        SPEECH["test3d"],
        SPEECH["stem"],
        SPEECH["xrmb"],
        "ag50x-rticulate/0025.pos",
        "as-saved/clean.csv",
        "as-saved/excel-unicode-text.txt",
        "mngu0-bvh-stub/Example2.bvh",
        "mngu0-npy/mngu0_s1_1165_gt.npy",
        "mocha-fsew0/fsew0_001_binary.ema",
        SPEECH["fsew0"],
        "ndi-ematoblender/Example3.tsv",
        "ndi-berkeley/knight_occlusal_001.tsv",
        *(f"synthetic-artk/{name}" for name in ("ag501.pos", "ag500.bvh", "ag500.txt", "esttrack.txt")),
    ],
)
def test_damage_gives_a_result_or_a_refusal(ema, tmp_path, file):
    assert survived((ema / file).read_bytes()[:120_000], tmp_path, artirig.read, 25) > 0


@pytest.mark.parametrize("file", ["xrmb-jw11/tp105.TextGrid", "xrmb-jw11/jw11_tp005.lab", "mocha-fsew0/fsew0_001.wav"])
def test_damage_to_companions(ema, tmp_path, file):
    read = sound_file.read if file.endswith("wav") else lambda path: labels.read(path, "x")
    assert survived((ema / file).read_bytes(), tmp_path, read, 150) > 0


def test_real_labels(ema):
    grid = labels.read(ema / "xrmb-jw11/tp105.TextGrid", "")[0]
    assert (sum(label.tier == "phone" for label in grid), grid[2].text) == (19, "AA1")
    mview = [label for label in raw(ema / SPEECH["hprc"]).labels if label.tier == "phones"]
    assert (mview[3].text, mview[3].start) == ("B", pytest.approx(0.27, abs=0.005))


@pytest.mark.parametrize("name", ["test3d", "fsew0", "tardis", "xrmb"])
def test_palate_traces_arch_over_the_tongue(ema, name):
    recording = artirig.read(ema / SPEECH[name])
    blade = np.nanmedian(recording.tracks["tongue_blade"], 0)
    assert 2 < recording.palate[np.abs(recording.palate[:, 0] - blade[0]).argmin(), 2] - blade[2] < 22


@pytest.mark.parametrize("name", ["mri-shape-framework/palate_template.ply", "artisynth/face/badinjaw.obj"])
def test_real_meshes_equal_blenders_import(scene, shared, name):
    path = shared / "data/anatomy" / name
    (bpy.ops.wm.ply_import if path.suffix == ".ply" else bpy.ops.wm.obj_import)(filepath=str(path))
    data, mesh = bpy.context.object.data, read_surface(path)
    assert mesh.areas.sum() == pytest.approx(sum(face.area for face in data.polygons), rel=1e-3)
    assert cKDTree(mesh.vertices).query([vertex.co for vertex in data.vertices])[0].max() < 1e-4


def test_the_papers_mesh_loads_and_the_mismatched_one_is_refused(shared):
    folder = shared / "data/anatomy/artisynth/tongue3d"
    assert read_scan(folder / "tongue3.1.node", "tongue").solid.tets.shape == (8606, 4)
    with pytest.raises(ArtirigError, match=r"tongueTet\.elem: the faces of its elements do not pair up"):
        read_scan(folder / "tongueTet.elem", "tongue")


@pytest.mark.parametrize("form", ["native_names.csv", "data_fs.mat", "hoole.mat"])
def test_every_form_of_one_real_recording_agrees(shared, form):
    clean, other = (artirig.read(shared / f"cases/dfg91_{name}") for name in ("xyz.csv", form))
    assert (other.rate, list(other.tracks)) == (200, list(clean.tracks))
    np.testing.assert_allclose(list(other.tracks.values()), list(clean.tracks.values()), atol=0.01)


@pytest.mark.parametrize("file", ["cases/dfg91_12col.npy", "data/more-labs/wav2avatar/venture.npy"])
def test_real_arrays_of_six_coils_in_two_dimensions(shared, file):
    assert artirig.read(shared / file).tracks.keys() == sample_tracks().keys()


@pytest.mark.parametrize(
    "file",
    [
        "cases/RF64_trailing.wav",
        "cases/NIST_PCM_24_BIG.wav",
        "cases/NIST_PCM_S8_None.wav",
        "data/more-labs/ema2wav-out/emawav_0023.wav",
        "data/more-labs/waseda-wave/aomuke_000.wav",
    ],
)
def test_real_files_give_their_first_channel(shared, file):
    audio, notes = sound_file.read(shared / file)
    np.testing.assert_allclose(audio.samples, soundfile.read(shared / file, always_2d=True)[0][:, 0], atol=1e-6)
    assert "warning" not in [note.kind for note in notes]


def test_motionmonitors_c3d_agrees_with_ezc3d(shared):
    path = shared / "data/more-labs/btk/MotionMonitorC3D.c3d"
    np.testing.assert_allclose(read_markers(path)[1], ezc3d.c3d(str(path))["data"]["points"][:3].T, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "start", "phones"),
    [
        ("cases/speaker.TextGrid", None, "ð ɪ s w ə z"),
        ("cases/narrow.TextGrid", None, "ð ɪ s w ə z"),
        ("cases/chrono.TextGrid", 0, "ʃ aː ɫ"),
        ("cases/timit.phn", 0.191, "ʃ ɨ ɦ ɛ d"),
        ("cases/usc.trans", 0.34, "ð ɪ s"),
        ("data/more-labs/textgrids/praatpicture_1.TextGrid", None, "b ɑ h"),
        ("data/more-labs/textgrids/msajc003.TextGrid", 0.187, "ʌ m ʌ ŋ s t"),
    ],
)
def test_real_labels_give_their_phones(shared, take, name, start, phones):
    for recording in (artirig.synthesise(shared / name), artirig.read(take, Settings(labels=shared / name))):
        assert said(recording.phones).startswith(phones)
        assert start is None or recording.phones[0].start == pytest.approx(start, abs=1e-3)


@pytest.mark.parametrize(
    "file",
    [
        *(
            f"cases/dfg91_{form}"
            for form in ("long.csv", "long_rticulate.csv", "transposed.txt", "hoole.mat", "12col.npy")
        ),
        "data/more-labs/emu-dfg91",
        "data/more-labs/emu-dfg91/dfg91_s1em_0666.nose",
    ],
)
def test_every_form_of_one_recording_gives_the_same_coils(shared, file):
    wanted = artirig.read(shared / "cases/dfg91_xyz.csv").tracks
    recording = artirig.read(shared / file, artirig.Settings(rate=200 if file.endswith((".txt", ".npy")) else None))
    assert len(recording.tracks) == len(recording.coils)
    misses = np.array([track - wanted[role] for role, track in recording.tracks.items()])
    if recording.planar:  # It has no coil on the incisors, so its origin is an estimate.
        misses = (misses - misses.mean((0, 1)))[..., ::2]
    assert np.abs(misses).max() < 0.01
    assert recording.format != "ssff" or (recording.palate is not None and recording.phones[0].text == "m")


@pytest.mark.parametrize("name", ["mng_01_pred", "mngu0_s1_0535_bigru"])
def test_predicted_coils_show_a_wrong_order_and_a_jaw_that_swings_back_as_it_opens(shared, name):
    path = shared / f"data/more-labs/wav2avatar/{name}.npy"
    with pytest.raises(artirig.ArtirigError, match="in the order of sparc"):
        artirig.read(path)
    right, wrong = (artirig.read(path, artirig.Settings(column_order=tool)) for tool in ("sparc", "wav2avatar"))
    assert ["Check --column-order" in " ".join(note.text for note in each.notes) for each in (right, wrong)] == [
        False,
        True,
    ]
    assert np.corrcoef(right.tracks["jaw"][:, ::2].T)[0, 1] > 0.6


def test_a_c3d_file_with_a_repeated_parameter_gives_what_ezc3d_reads(shared):
    path = shared / "data/more-labs/btk/PiG_Calibration-FlatFoot-One.c3d"
    theirs = ezc3d.c3d(str(path))
    names = [label.rpartition(":")[2] for label in theirs["parameters"]["POINT"]["LABELS"]["value"]]
    coils = read_markers(path)[0].coils
    assert len(coils) > 30
    for coil in coils:
        np.testing.assert_allclose(coil.position, theirs["data"]["points"][:3, names.index(coil.name)].T, rtol=1e-5)


def test_the_labels_of_a_partitur_file_are_those_of_its_sentence(shared):
    found = labels.read(shared / "data/more-labs/textgrids/msajc003.par", "")[0]
    assert (
        " ".join(label.text for label in found if label.tier == "ORT")
        == "amongst her friends she was considered beautiful"
    )
