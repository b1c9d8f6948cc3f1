"""A recorded line, spoken by eSpeak NG, whose true phones are known."""

from artirig.formats.audio import espeak, sound_file

TEXT = "father has a box of fish"


def write_voice(path, text=TEXT, language="en-us"):
    sound_file.write(path, espeak.speak(text, language)[1])
    return path
