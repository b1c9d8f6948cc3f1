"""Messages name the flags that mend what they tell of. This module finds those settings, and names them for Blender."""

import re
from collections.abc import Iterable

from . import OPTIONS

# A flag, and the word after it, which may be its value. Inside a file's name or in quotes it is the user's own text.
FLAG = re.compile(r"""(?<![^\s(])--(no-)?([a-z]+(?:-[a-z]+)*)(?![\w=/-]|\.\w)(?: ([a-z_]+)\b(?![=,]\w))?""")
# Commands, and the flags that are no settings, as the sidebar has them.
SIDEBAR_PHRASES = {
    "with `artirig info FILE --save-preset PRESET`": "with Save Preset, under Channels",
    "with `artirig info`": "under Channels",
    "`artirig info` lists the channels": "the Channels panel lists them",
    "`artirig bake --help-all` lists them; a flag --no-x is x = false": "Save Settings writes them as they should be",
    "--jobs": "\u201cProcesses\u201d",
}
# A wrong guess at one of these spoils the whole result, whereas the others are part of any model.
DECISIVE_GROUPS = ("layout", "labels", "text")


def settings_named_in(text: str) -> list[str]:
    names = (match[2].replace("-", "_") for match in FLAG.finditer(text))
    return list(dict.fromkeys(name for name in names if name in OPTIONS))


def doubtful(guesses: Iterable[str]) -> list[str]:
    """Returns the guesses about how the file is to be read, which the user can check and correct."""
    return [text for text in guesses if any(OPTIONS[name].group in DECISIVE_GROUPS for name in settings_named_in(text))]


def in_sidebar_words(text: str) -> str:
    """Returns the message with the sidebar's labels in place of flags."""
    for phrase, replacement in SIDEBAR_PHRASES.items():
        text = text.replace(phrase, replacement)
    return FLAG.sub(_label, text)


def _label(match: re.Match[str]) -> str:
    is_negated, option, word = match[1], OPTIONS.get(match[2].replace("-", "_")), match[3]
    if option is None:
        return match[0]
    if word in option.choices:
        return f"\u201c{option.label}: {option.title(word)}\u201d"
    return f"\u201c{option.label}\u201d{' turned off' if is_negated else ''}{f' {word}' if word else ''}"
