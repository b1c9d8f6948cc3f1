"""Spikes and faulty coils in real recordings."""

import artirig
import pytest
from support.real_data import SPEECH
from support.recordings import texts


@pytest.mark.parametrize("name", ["hprc", "test3d", "reidy", "tardis", "stem", "xrmb"])
def test_real_speech_has_no_spikes_or_faults(ema, name):
    recording = artirig.read(ema / SPEECH[name])
    assert "Spikes" not in texts(recording, "step")
    assert "seems" not in texts(recording, "warning")


def test_the_loose_dorsum_coil_of_msak0(ema):
    found = {int(path.stem[-3:]): text for path, text in artirig.check_coils([ema / "mocha-msak0-bvh"]).items()}
    assert len(found) == 97
    assert all("tongue_dorsum seems loose" in " ".join(found[number]) for number in range(29, 40))
    assert "glued on again" in found[40][0]
    assert sum(bool(found[number]) for number in found if not 29 <= number <= 39) <= 5
