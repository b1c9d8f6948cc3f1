"""Syntax errors in the JSON and TOML files that people edit."""

import pytest
from artirig import ArtirigError
from artirig.addon.face import model_file
from artirig.formats.stored import mapping, preset, speech_model


@pytest.mark.parametrize("read", [mapping.read, preset.read, speech_model.read, model_file.read])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{\n "a": [1],\n}', "line 2, column 10: a comma follows the last item"),
        ('{\n "a": 1\n "b": 2\n}', "line 3, column 2: a comma or a closing bracket is missing"),
        ("{\n 'a': 1}", "line 2, column 2: text must stand in straight double quotes"),
        ('{\n // note\n "a": 1}', "line 2, column 2: JSON allows no comments"),
        ('{"a": "C:\\data"}', "line 1, column 10: a backslash must be doubled"),
        ('{"a": [1,', "line 1, column 10: the text ends too early"),
        ('{"a": 1, "a": 2}', "sets 'a' twice"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=range(8),
)
def test_broken_json_is_told_by_place_and_cause(tmp_path, read, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(ArtirigError, match=rf"a\.json: .*{message}"):
        read(tmp_path / "a.json")


@pytest.mark.parametrize(("text", "place"), [("a = 1\nb = fem\n", "line 2, column 5"), ("a = [1", "line 1, column 7")])
def test_broken_toml_is_told_by_place(text, place):
    from artirig.formats.json_and_toml import parse_toml

    with pytest.raises(ArtirigError, match=f"not valid TOML at {place}: "):
        parse_toml("a.toml", text, "Save it again")
