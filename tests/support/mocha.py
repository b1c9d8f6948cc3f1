"""The standard split of MOCHA's msak0, and how a speech model is scored on it."""

import artirig
import numpy as np
from artirig.addon.speech import learning
from artirig.addon.speech import synthesis as speech
from artirig.solvers.layout import session
from artirig.solvers.speech import synthesis

ROLES = ("jaw", "upper_lip", "lower_lip", "tongue_tip", "tongue_blade", "tongue_dorsum")
CHANNELS = [f"{role}_{axis}" for role in ROLES for axis in "xz"]


def split(ema):
    """Training recordings, and held-out utterances from their first to their last phone; all in one head frame."""
    files = {int(path.stem[-3:]): path for path in sorted((ema / "mocha-msak0-bvh").glob("*.bvh"))}
    read = {number: artirig.read(path) for number, path in files.items() if not 29 <= number <= 39}
    frame = session.RecordingSession.of(next(iter(read.values())))
    read = {number: session.align_to_session(each, frame) for number, each in read.items()}
    return [each for number, each in read.items() if number % 5], [
        utterance(each) for number, each in read.items() if not number % 5
    ]


def utterance(recording):
    return learning.utterance(recording, speech.in_ipa(recording.labels, "mocha")[0], CHANNELS, 500, 0)


def spoken(model, utterance):
    values = synthesis.synthesise_channels(model, utterance.phones, utterance.times)[0]
    return values[:, [model.channels.index(name) for name in CHANNELS]]


def score(predict, held_out):
    """Each channel's root-mean-square error in mm, and its correlation."""
    true, found = (np.concatenate(each) for each in ([u.values for u in held_out], [predict(u) for u in held_out]))
    return np.sqrt(((true - found) ** 2).mean(0)), np.array(
        [np.corrcoef(a, b)[0, 1] for a, b in zip(true.T, found.T, strict=True)]
    )
