"""The speech models on the standard split of MOCHA's msak0: held-out error and correlation over 12 channels."""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from artirig import Settings
from artirig.addon.speech import learning
from artirig.assets.speech_model import default_speech_model
from artirig.core.progress import finish
from common import EMA

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import mocha

started = time.perf_counter()
training, held_out = mocha.split(EMA)
print(f"Reading {len(training)} + {len(held_out)} recordings: {time.perf_counter() - started:.1f} s")


def phones_at(utterance):
    return np.array([each.text for each in utterance.phones])[
        np.searchsorted([p.end for p in utterance.phones], utterance.times, "right")
    ]


seen = [mocha.utterance(each) for each in training]
names, values = np.concatenate([phones_at(each) for each in seen]), np.concatenate([each.values for each in seen])
means = {name: values[names == name].mean(0) for name in np.unique(names)}
errors, correlations = mocha.score(
    lambda u: np.array([means.get(name, values.mean(0)) for name in phones_at(u)]), held_out
)
print(f"Phone means: {errors.mean():.3f} mm, r {correlations.mean():.3f}")
for kind, visemes in (("pattern", True), ("dominance", True), ("dominance", False), ("timed", False)):
    started = time.perf_counter()
    model = finish(learning.learning(training, Settings(kind=kind, visemes=visemes), []))[0]
    seconds = time.perf_counter() - started
    errors, correlations = mocha.score(partial(mocha.spoken, model), held_out)
    print(f"{kind}{' by viseme' * visemes}: {errors.mean():.3f} mm, r {correlations.mean():.3f}, in {seconds:.1f} s")
correlations = mocha.score(partial(mocha.spoken, default_speech_model()), held_out)[1]
print(f"The default, vertical channels: r {correlations[1::2].mean():.3f}")
