"""What `artirig info` says of a real recording."""

import json

from support.commands import run
from support.real_data import SPEECH


def test_info(ema, capsys):
    assert run("info", ema / SPEECH["msak0"], "--json", "--axes", "-x,+z,+y") == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["format"], report["rate_hz"], report["frames"]) == ("bvh", 500, 1184)
    assert {"channel": 5, "name": "tt", "role": "tongue_tip"}.items() <= report["coils"][4].items()
    assert any("--units" in warning for warning in report["warnings"])
    assert run("info", ema / SPEECH["msak0"]) == 0
    assert "tongue_dorsum" in capsys.readouterr().out
    assert run("info", "--frobnicate") == 2
