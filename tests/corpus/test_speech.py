"""Speech models against MOCHA's held-out sentences."""

import json

import artirig
import numpy as np
import pytest
from artirig import ArtirigError, Settings
from artirig.addon import cli
from artirig.assets.speech_model import default_speech_model
from artirig.formats.stored import speech_model
from support import mocha
from support.labels import lab
from support.recordings import texts


def test_held_out_speech_is_predicted(ema, tmp_path):
    training, held_out = mocha.split(ema)
    for kind, error, correlation in (("pattern", 1.85, 0.7), ("dominance", 1.6, 0.79), (None, 1.45, 0.83)):
        artirig.fit_speech(training, tmp_path / "m.json", Settings(kind=kind))
        model = speech_model.read(tmp_path / "m.json")
        errors, correlations = mocha.score(lambda each, model=model: mocha.spoken(model, each), held_out)
        assert errors.mean() < error and correlations.mean() > correlation
    assert mocha.score(lambda each: mocha.spoken(default_speech_model(), each), held_out)[1][1::2].mean() > 0.55
    source = ema / "mocha-msak0-bvh/msak0_005"
    assert cli.main(["speak", f"{source}.lab", "-o", str(tmp_path), "--model", str(tmp_path / "m.json")]) == 0
    ours, true = (artirig.read(path).tracks["tongue_tip"] for path in (tmp_path / "msak0_005.csv", f"{source}.bvh"))
    assert np.linalg.norm(ours[200:400].mean(0) - true[500:1000].mean(0)) < 3
    foreign = artirig.synthesise(lab(tmp_path / "a.lab", "ç y"), Settings(model=tmp_path / "m.json"))
    assert "speaks ç as j" in texts(foreign, "warning")
    (tmp_path / "m.json").write_text(json.dumps(json.loads((tmp_path / "m.json").read_text("utf-8")) | {"version": 2}))
    with pytest.raises(ArtirigError, match="newer"):
        speech_model.read(tmp_path / "m.json")
