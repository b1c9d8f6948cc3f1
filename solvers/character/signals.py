"""What a face shows of speech at each frame, from the coils and, where there are any, the phones."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import softmax

from ...core.mesh import smoothstep
from ...core.phonetics import ipa
from ...core.recording import Array, Label
from ...core.speech_model import ArticulationModel
from ...core.visible_speech import VISEMES
from ..speech import synthesis
from ..speech.coarticulation import UnitSequence
from ..speech.face_parameters import motion_parameters

OPEN_VOWEL_MM = 18  # the gap between a character's lips in a clear open vowel
OPEN_VOWEL_APERTURE_MM = 17  # the same between the coils, less their distance when the lips touch
# Small apertures shrink by this exponent, since a speaker's thick lips hide more of them than a character's do.
APERTURE_EXPONENT = 1.4
USUAL_WIDEST_MM = 15  # A real speaker's widest aperture is scaled to this, within the limits.
SPEAKER_GAIN_LIMITS = (0.8, 1.5)
ROUNDED_GAP_MM, LABIODENTAL_GAP_MM = 4.5, 1.5
LIP_GAP_PER_JAW_MM, LIP_RESIDUAL_MM = 1.5, 4  # The lips' own share of the gap is what the jaw does not explain.
SMOOTHING_S = 0.012  # before sampling at the frames
CLOSED_MM, CLOSURE_HOLD_S, CLOSURE_TRANSITION_S = 1.0, 0.021, 0.03  # The hold is half a frame of film, either way.
VISEME_TRANSITION_S, ROUNDING_LEAD_S, ROUNDING_LAG_S = 0.04, 0.11, 0.07
MEASURED_SHARE = 0.5  # Where there are phones, the coils alone round or spread the lips only this far.
# These weight the motion parameters and the lips' closure, for recordings without phones. The lips show most.
FEATURE_WEIGHTS, SOFTMAX_TEMPERATURE = np.array([1.0, 1.2, 1.2, 1.0, 0.35, 0.25, 2.0]), 0.3
VOWEL_VISEMES = {"a": "aa", "i": "ih", "u": "ou", "e": "E", "o": "oh"}
STILL_MM_PER_S, NARROW_MM = 12, 7
MIN_CLOSED_PAUSE_S, MIN_OPEN_PAUSE_S = 0.3, 0.8  # Lips that are still for less may be holding a sound.


@dataclass(frozen=True)
class Articulation:
    """Head-frame `tracks` of the jaw, lips and tongue in mm at evenly spaced `times`, and any `phones` in the IPA.

    `hinge` is the jaw's, and `closed_mm` is how far apart the lip coils are when the lips touch.
    """

    times: Array
    tracks: dict[str, Array]
    phones: list[Label]
    hinge: Array
    closed_mm: float
    is_measured: bool

    @property
    def aperture(self) -> Array:
        return np.asarray(np.maximum((self.tracks["upper_lip"] - self.tracks["lower_lip"])[:, 2] - self.closed_mm, 0))

    @property
    def step_s(self) -> float:
        return float(self.times[1] - self.times[0])


@dataclass(frozen=True)
class Performance:
    """At each of `times`: the `signals` by name, the lips' `aperture` in mm, and an `activity` that is 0 at rest.

    `is_key` marks the frames at which every control must be exact: those of closures, and where a rest begins or ends.
    """

    times: Array
    signals: dict[str, Array]
    aperture: Array
    activity: Array
    is_key: Array


def _runs(mask: Array) -> Array:
    """Returns the (runs, 2) first index and end of each run of True."""
    return np.flatnonzero(np.diff(np.r_[False, mask, False])).reshape(-1, 2)


def phrases_of(articulation: Articulation) -> list[Label]:
    """Returns when there is speech: during the phones or, if those cover too little, while the coils move."""
    times, step, aperture = articulation.times, articulation.step_s, articulation.aperture
    speeds = [np.linalg.norm(np.gradient(track, step, axis=0), axis=1) for track in articulation.tracks.values()]
    is_moving = gaussian_filter1d(np.max(speeds, 0), 0.02 / step) > STILL_MM_PER_S
    labelled_s = sum(phone.end - phone.start for phone in articulation.phones)
    if articulation.phones and (not articulation.is_measured or labelled_s > 0.3 * is_moving.sum() * step):
        return articulation.phones
    is_speech = np.ones(len(times), bool)
    for first, end in _runs(~is_moving):
        is_long = (end - first) * step > MIN_OPEN_PAUSE_S and aperture[first:end].max() < NARROW_MM
        is_speech[first:end] = not (is_long or first == 0 or end == len(times))
    for first, end in _runs(aperture < CLOSED_MM):
        is_speech[first:end] &= (end - first) * step < MIN_CLOSED_PAUSE_S
    spans = _runs(is_speech) if is_speech.any() else [(0, len(times))]
    return [Label(times[first], times[end - 1], ipa.SCHWA) for first, end in spans]


def frame_times(phrases: list[Label], duration: float, fps: float) -> Array:
    """Returns the times of the line's frames. They begin before 0 if the mouth has no other time to ease open."""
    first = min(0, np.floor((min(phrase.start for phrase in phrases) - synthesis.ONSET_S[0]) * fps + 0.5))
    end = max(duration - 1 / fps, max(phrase.end for phrase in phrases) + synthesis.OFFSET_S[1])
    return np.asarray(np.arange(first, np.ceil(end * fps) + 1) / fps)


def _features(tracks: dict[str, Array], hinge: Array, closed_mm: float) -> Array:
    """Returns (frames, 7) features: the motion parameters, and how nearly the lips are closed."""
    closure = np.clip(1 - (tracks["upper_lip"][:, 2] - tracks["lower_lip"][:, 2] - closed_mm) / 3, 0, 1)
    return np.column_stack([*motion_parameters(tracks, hinge).values(), closure])


def _visemes_of_coils(features: Array, hinge: Array, model: ArticulationModel) -> tuple[Array, Array]:
    """Returns (frames, visemes) and (frames, vowels) weights, by how near each frame is to their targets."""
    rows = [model.units.index(ipa.viseme(phone)) for phone in VISEMES.values()]
    ideals = synthesis.channels_to_tracks(model, model.tables["ideal"][rows])
    closed_mm = (ideals["upper_lip"] - ideals["lower_lip"])[:, 2].min() + 1
    nearness = -(((features[:, None] - _features(ideals, hinge, closed_mm)) * FEATURE_WEIGHTS) ** 2).sum(2)
    vowels = [list(VISEMES).index(name) for name in VOWEL_VISEMES.values()]
    return softmax(nearness / SOFTMAX_TEMPERATURE, 1), softmax(nearness[:, vowels] / SOFTMAX_TEMPERATURE, 1)


def _envelope(phones: list[Label], strengths: list[float], times: Array, lead_s: float, lag_s: float) -> Array:
    """Returns the largest of the phones' strengths at each time. Each rises before its phone and fades after it."""
    envelope = np.zeros(len(times))
    for phone, strength in zip(phones, strengths, strict=True):
        if strength:
            near = slice(*np.searchsorted(times, (phone.start - lead_s, phone.end + lag_s)))
            inset = min(VISEME_TRANSITION_S, (phone.end - phone.start) / 3)
            rising = smoothstep(times[near], phone.start - lead_s, phone.start + inset)
            falling = smoothstep(times[near], phone.end + lag_s, phone.end - inset)
            envelope[near] = np.maximum(envelope[near], strength * rising * falling)
    return envelope


def _rounding(unit: str) -> float:
    """Returns how far a viseme rounds the lips, from 1 in u to -1 for the spreading in i."""
    if unit not in ipa.VOWELS:
        return {"w": 1, "ʃ": 0.35, "ɹ": 0.3}.get(unit, 0)
    height, back, rounding = ipa.VOWELS[unit]
    return rounding * (0.6 + 0.4 * height) if rounding else -(0.3 + 0.7 * height) * max(1 - 2 * back, 0)


def _signals_of_phones(phones: list[Label], times: Array) -> tuple[Array, Array, Array, Array]:
    """Returns (frames, visemes) and (frames, vowels) weights, and the (frames,) rounding and spreading of the lips."""
    sequence = UnitSequence.of(phones, True, halves=True)
    units = [Label(*span) for span in zip(sequence.edges, sequence.edges[1:], sequence.units, strict=False)]
    units = [unit for unit in units if unit.text not in (ipa.SILENCE, "h")]
    names = list(VISEMES)[1:]
    nearest = {
        text: min(names, key=lambda name: ipa.feature_distance(text, VISEMES[name]))
        for text in {unit.text for unit in units}
    }
    ramps = VISEME_TRANSITION_S, VISEME_TRANSITION_S
    visemes = np.column_stack(
        [_envelope(units, [nearest[unit.text] == name for unit in units], times, *ramps) for name in VISEMES]
    )
    visemes /= np.maximum(visemes.sum(1, keepdims=True), 1)
    roundings = np.array([_rounding(unit.text) for unit in units])
    spread = _envelope(units, np.maximum(-roundings, 0).tolist(), times, ROUNDING_LAG_S, ROUNDING_LAG_S)
    rounded = _envelope(units, np.maximum(roundings, 0).tolist(), times, ROUNDING_LEAD_S, ROUNDING_LAG_S)
    vowels = visemes[:, [list(VISEMES).index(name) for name in VOWEL_VISEMES.values()]]
    return visemes, vowels, rounded * (1 - 0.7 * spread), spread


def _closures(articulation: Articulation, phrases: list[Label]) -> list[float]:
    """Returns the moments at which the lips meet: in each p, b and m, or else wherever the coils say so."""
    times, gap = articulation.times, (articulation.tracks["upper_lip"] - articulation.tracks["lower_lip"])[:, 2]
    if phrases is articulation.phones:
        spans = [np.searchsorted(times, (each.start, each.end)) for each in phrases if ipa.viseme(each.text) == "p"]
    else:
        spans = list(_runs(articulation.aperture < CLOSED_MM))
    return [
        float(times[first:end][gap[first:end] < gap[first:end].min() + 0.2].mean())
        for first, end in spans
        if end > first
    ]


def performance_of(articulation: Articulation, duration: float, fps: float, model: ArticulationModel) -> Performance:
    """Returns the line's performance at whole frames. `model` has the visemes' targets, for coils without phones."""
    phrases = phrases_of(articulation)
    times = frame_times(phrases, duration, fps)

    def at_frames(values: Array) -> Array:
        smooth = gaussian_filter1d(values, SMOOTHING_S / articulation.step_s, axis=0, mode="nearest")
        return np.apply_along_axis(lambda column: np.interp(times, articulation.times, column), 0, smooth)

    features = _features(articulation.tracks, articulation.hinge, articulation.closed_mm)
    jaw, protrusion, _, retraction, tip, dorsum, _ = at_frames(features).T
    rounded, spread = smoothstep(protrusion, 0.15, 0.85), smoothstep(-protrusion, 0.1, 0.9)
    aperture = at_frames(articulation.aperture)
    if articulation.is_measured:
        aperture *= np.clip(USUAL_WIDEST_MM / max(float(np.percentile(aperture, 97)), 1), *SPEAKER_GAIN_LIMITS)
    aperture = OPEN_VOWEL_MM * (aperture / OPEN_VOWEL_APERTURE_MM) ** APERTURE_EXPONENT
    if phrases is articulation.phones:
        visemes, vowels, rounding, spreading = _signals_of_phones(phrases, times)
        rounded = np.maximum(rounding, MEASURED_SHARE * rounded * (1 - spreading))
        spread, retraction = np.maximum(spreading, MEASURED_SHARE * spread), visemes[:, list(VISEMES).index("FF")]
        aperture += retraction * (LABIODENTAL_GAP_MM - aperture)
    else:
        visemes, vowels = map(at_frames, _visemes_of_coils(features, articulation.hinge, model))
    aperture = np.maximum(aperture, ROUNDED_GAP_MM * rounded * smoothstep(aperture, 0, 1.5) * (1 - retraction))

    is_key = np.zeros(len(times), bool)
    for moment in _closures(articulation, phrases):
        distances = np.abs(times - moment)
        aperture *= smoothstep(distances, CLOSURE_HOLD_S, CLOSURE_HOLD_S + CLOSURE_TRANSITION_S)
        aperture[distances.argmin()], is_key[distances.argmin()] = 0, True
    activity = synthesis.speech_activity(phrases, times)
    activity[[0, -1]] = 0
    is_key[np.clip(_runs(activity == 0) - (0, 1), 0, None)] = True

    jaw_drop = at_frames(np.percentile(articulation.tracks["jaw"][:, 2], 99) - articulation.tracks["jaw"][:, 2])
    residual = (aperture - LIP_GAP_PER_JAW_MM * np.maximum(jaw_drop, 0)) / LIP_RESIDUAL_MM
    signals = {"jaw_open": jaw, "lips_round": rounded, "lips_spread": spread * (1 - rounded)}
    signals |= {"lips_close": -residual, "lips_open": residual * (1 - rounded), "lower_lip_in": retraction}
    signals |= {"tongue_tip_up": tip, "tongue_back_up": dorsum}
    signals |= {f"viseme_{name}": column for name, column in zip(VISEMES, visemes.T, strict=True)}
    openness = np.clip(aperture / (OPEN_VOWEL_MM / 2), 0, 1)
    signals |= {f"vowel_{name}": column * openness for name, column in zip(VOWEL_VISEMES, vowels.T, strict=True)}
    signals = {name: values.clip(0, 1) * activity for name, values in signals.items()}
    return Performance(times, signals, aperture, activity, is_key)


def phones_of(performance: Performance) -> list[Label]:
    """Returns a phone for each frame in which the mouth speaks, by its strongest viseme, for drawn mouths."""
    strengths = np.column_stack([performance.signals[f"viseme_{name}"] for name in VISEMES])
    half, phones = (performance.times[1] - performance.times[0]) / 2, list(VISEMES.values())
    return [
        Label(time - half, time + half, "p" if aperture == 0 else phones[1 + int(row[1:].argmax())])
        for time, row, aperture, activity in zip(
            performance.times, strengths, performance.aperture, performance.activity, strict=True
        )
        if activity > 0.5
    ]
