"""Recorded lines, by eSpeak NG and by real speakers, and how near to the truth their phones and coils are found."""

import numpy as np
from artirig.formats.audio import espeak, sound_file

TEXT = "father has a box of fish"
LINES = {
    "hprc-mview/F01_B01_S01_R01_N.mat": "The birch canoe slid on the smooth planks.",
    "mocha-fsew0/fsew0_001.ema": "This was easy for us.",
}


def write_voice(path, text=TEXT, language="en-us"):
    sound_file.write(path, espeak.speak(text, language)[1])
    return path


def boundary_error_s(true, found):
    true, found = (np.unique([[phone.start, phone.end] for phone in phones]) for phones in (true, found))
    return np.median(np.abs(true[:, None] - found).min(1))


def correlation(real, spoken):
    """The mean over the midline coils, of their heights during the speech."""
    during = (real.times > real.phones[0].start) & (real.times < real.phones[-1].end)
    return np.mean(
        [
            np.corrcoef(np.interp(real.times, spoken.times, track[:, 2])[during], real.tracks[role][during, 2])[0, 1]
            for role, track in spoken.tracks.items()
            if role in real.tracks and not role.startswith("lip_")
        ]
    )
