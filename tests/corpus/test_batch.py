"""Real recordings, bite plates and palate traces in one folder."""

import shutil

import artirig
import pytest
from support.real_data import SPEECH
from support.recordings import write_take


def test_each_speaker_in_a_folder_is_fitted_once(ema, tmp_path):
    for number in range(4):
        write_take(tmp_path / f"in/take_{number}.csv", number, size=1 if number < 2 else 1.35)
    for path in sorted((ema / "mocha-msak0-bvh").glob("*.bvh"))[::60]:
        shutil.copy(path, tmp_path / "in")
    found = artirig.bake_all(tmp_path / "in", tmp_path / "out", artirig.Settings(page=False), jobs=2)
    speakers = ["msak0-speaker.artirig", "take-speaker.artirig", "take-speaker-2.artirig"]
    assert [row["speaker"] for row in found] == [name for name in speakers for _ in range(2)]
    assert max(row["max_error_mm"] for row in found) < 0.5
    assert "--separate" in (tmp_path / "out/take_0.json").read_text()


@pytest.mark.parametrize("word", ["bite", "palate"])
def test_real_speech_is_told_from_real_plates_and_traces(shared, ema, tmp_path, word):
    sweeps = {
        "bite": ("ndi-marquette-jaw/sub003_biteplate.tsv", "ndi-berkeley/knight_occlusal_001.tsv"),
        "palate": ("ag501-tardis/sf2_palate.txt", "xrmb-jw11/jw11_pal.dat"),
    }[word] + ("../more-labs/waseda-wave/bite_000.tsv",)
    for number, name in enumerate((*SPEECH.values(), *sweeps)):
        (tmp_path / f"s{number}_{word}{(ema / name).suffix}").symlink_to(ema / name)
    rows = artirig.bake_all(tmp_path, tmp_path / "out", dry_run=True)
    assert [row["status"] for row in rows] == ["waiting"] * len(SPEECH) + ["skipped"] * 3
