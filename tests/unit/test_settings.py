"""Settings files."""

import artirig
import numpy as np
import pytest
from artirig import Settings
from artirig.addon.settings import stored


def test_settings_come_back_from_toml_whatever_their_text(tmp_path):
    random = np.random.default_rng(0)
    for _ in range(30):
        text = "".join(random.choice([*"a\"'\\#=[]\n\t\x7fəɑ😀"], 12))
        settings = artirig.Settings(coils=text, lowpass=random.uniform(1, 50), despike=False, audio=tmp_path / "a.wav")
        stored.save_settings(tmp_path / "s.toml", settings)
        assert artirig.load_settings(tmp_path / "s.toml") == settings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("engine = fem", "not valid TOML"),
        ('enigne = "fem"', "Did you mean engine"),
        ('lowpass = "20"', "Give a number"),
        ("lowpass = true", "Give a number"),
        ("poisson = 0.7", "out of range"),
        ('coils = "jaw=Kieferä"', "not in UTF-8"),
        ("version = 3", "newer Artirig"),
        ("fps = 25\n[output]\nfps = 30", "twice"),
    ],
)
def test_a_bad_settings_file_is_named_with_its_fault(tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(text, "cp1252")
    with pytest.raises(artirig.ArtirigError, match=f"s.toml.*{cause}"):
        artirig.load_settings(tmp_path / "s.toml")


def test_a_settings_file_with_a_newer_setting_has_the_newer_version(tmp_path):
    from artirig.addon.settings.stored import save_settings

    newer = Settings(phone_tier="MAU"), Settings(measured_only=True), Settings(overlays="coils,coil_distance")
    for settings, version in ((Settings(lowpass=9), 1), *((each, 2) for each in newer)):
        save_settings(tmp_path / "s.toml", settings)
        assert f"version = {version}\n" in (tmp_path / "s.toml").read_text()
        assert artirig.load_settings(tmp_path / "s.toml") == settings
