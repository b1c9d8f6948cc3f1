"""The command line's help, its suggestions and its progress, and its messages as the sidebar words them."""

import re
import shlex

import artirig
import pytest
from artirig.addon.cli import common, parser, short_help
from artirig.addon.settings import remedies
from support.commands import run

COMMANDS = parser().commands


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_the_help_fits_a_screen_and_the_full_help_has_every_flag(capsys, command):
    assert run(*command.split(), "--help") == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) < 24 and max(map(len, lines)) < 80
    if command:
        assert run(command, "--help-all") == 0
        listed = set(re.findall(r"--[\w-]+", capsys.readouterr().out))
        assert {each.option_strings[-1] for each in COMMANDS[command].arguments if each.option_strings} <= listed
        for example in short_help.COMMANDS[command][2]:
            common.settings_of(COMMANDS[command].parse_args(shlex.split(example)))


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("bkae a -o b", "Did you mean bake?"),
        ("bake a -o b --vidoe", "Did you mean --video?"),
        ("bake a -o b --eng=fem", "Did you mean --engine?"),
        ("bake a -o b --engine fme", "Did you mean fem?"),
        ("bake a -o b --export glb,xbf,q", "--export: 'xbf' is not known"),
        ("bake a -o b --zzz", "--help-all lists them"),
        ("bake a -o b --jobs two", "'two' is not a whole number"),
        ("bake a", "it needs -o"),
    ],
)
def test_a_mistake_gets_one_line(capsys, line, said):
    assert run(*line.split()) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert said in message


def test_american_spellings_and_any_case_work_in_flags_files_and_python(tmp_path):
    wanted = artirig.Settings(colour="palate_distance", look="greyscale", overlays="colour_bar", axes="-x,+z,+y")
    top = parser()
    words = "BAKE a -ob --Color=Palate-Distance --look GRAYSCALE --overlays color_bar --AXES -x,+z,+y"
    assert common.settings_of(top.parse_args(top.respelled(words.split()))) == wanted
    text = 'Color = "Palate Distance"\nlook = "grayscale"\noverlays = ["Color-Bar"]\naxes = "-x,+z,+y"\n'
    (tmp_path / "s.toml").write_text(text)
    assert artirig.load_settings(tmp_path / "s.toml") == wanted
    assert artirig.Settings(engine="FEM", export="glTF, Alembic") == artirig.Settings(engine="fem", export="glb,abc")
    (tmp_path / "s.toml").write_text(text + 'colour = "none"')
    with pytest.raises(artirig.ArtirigError, match="sets 'colour' twice"):
        artirig.load_settings(tmp_path / "s.toml")


def test_a_log_gets_a_line_of_progress_a_minute(capsys, monkeypatch):
    seconds = iter(range(0, 1000, 2))
    monkeypatch.setattr(common.time, "monotonic", lambda: next(seconds))
    show = common.progress_printer()
    for percent in range(1, 71):
        show("Baking", percent / 100)
    assert [line.split(",")[0] for line in capsys.readouterr().err.splitlines()] == ["Baking 31%", "Baking 62%"]


def test_a_bake_closes_with_the_guesses_that_could_be_wrong(capsys, tmp_path):
    guesses = ["It is in cm. --units changes it.", "The bind pose is at 1 s. --bind changes it.", "It is the template."]
    common.conclude({"file": "a.pos", "warnings": [], "guesses": guesses}, [tmp_path / "a.html"])
    said = capsys.readouterr().out
    assert [text in said for text in guesses] == [True, False, False] and f"Open {tmp_path / 'a.html'}" in said


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Check --rate, --max-gap or --coils.", "Check <Sample Rate (Hz)>, <Max Gap (s)> or <Channel Roles>."),
        ("--colour: it has none. Add --engine fem.", "<Colour Map>: it has none. Add <Engine: Elastic (FEM)>."),
        ("--no-despike keeps them.", "<Remove Spikes> turned off keeps them."),
        (
            "/a/--rate.csv, take--rate and '--rate' and --rate.csv",
            "/a/--rate.csv, take--rate and '--rate' and --rate.csv",
        ),
    ],
)
def test_the_sidebar_names_its_controls_and_leaves_the_users_text(message, shown):
    assert remedies.in_sidebar_words(message) == shown.replace("<", "\u201c").replace(">", "\u201d")
