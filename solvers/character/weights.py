"""The values of a character's controls over time: the links' sum, adjusted until the gap between its lips is right."""

import numpy as np

from ...core.mesh import smoothstep
from ...core.recording import Array
from ...core.visible_speech import JAW, LIPS, SOLVED_SIGNAL, TONGUE, Control, Link
from .lips import Effect, Lips
from .signals import OPEN_VOWEL_MM, Performance

OPENING_SIGNALS = ("jaw_open", "vowel_a", "viseme_aa")
# Closing the lips over the jaw is in the jaw's group, so that the two still cancel at any strength.
JAW_SIGNALS = (*OPENING_SIGNALS, "lips_close", "vowel_e", "viseme_E")
TONGUE_SIGNALS = ("tongue_tip_up", "tongue_back_up", "viseme_TH", "viseme_DD", "viseme_nn", "viseme_kk", "viseme_RR")
PRESS_MM = 0.3  # In a closure the lips overlap by this much, so that no chink shows.
TOLERANCE_MM = 2.5  # The lips' own shapes may part them this much too far, except near a closure.
ROUNDED_JAW_MM = 4  # The teeth part by this much in a rounded vowel, or it would look like ʃ.
JAW_SLACK = 0.4  # the share of that tolerance that the jaw may use, to stay nearer to its own coil
CLOSING_RESERVE = 0.3  # how far a closing control may rise above its links
VISEME_REACH = 0.85  # An open vowel takes at least this much of an artist's viseme for it, however wide that is.
BISECTIONS = 16


def group_of(control: Control, links: list[Link]) -> str:
    """Returns which strength slider scales the control."""
    signal = next((link.signal for link in links if link.control == control and link.signal != SOLVED_SIGNAL), "")
    return JAW if signal in JAW_SIGNALS else TONGUE if signal in TONGUE_SIGNALS else LIPS


def linked_values(links: list[Link], performance: Performance) -> dict[Control, Array]:
    """Returns the (frames,) sum of each control's links. No shape key goes below 0 unless a link's limits allow it."""
    values: dict[Control, Array] = {link.control: np.zeros(len(performance.times)) for link in links}
    for link in (link for link in links if link.signal != SOLVED_SIGNAL):
        values[link.control] += np.clip(link.gain * performance.signals[link.signal], link.low, link.high)
    for control in {link.control for link in links if link.action == "shape_key" and link.low >= 0}:
        values[control] = np.maximum(values[control], 0)
    return values


def _target_gap(performance: Performance, rest_gap: float, open_vowel_mm: float) -> Array:
    """Returns the (frames,) gap in mm. At rest it is the character's own, whether its lips are parted or overlap."""
    aperture = performance.aperture * (1 + (open_vowel_mm / OPEN_VOWEL_MM - 1) * performance.aperture / OPEN_VOWEL_MM)
    closed, opened = min(rest_gap, -PRESS_MM), aperture + np.clip(rest_gap, 0, 2)
    speaking = closed + smoothstep(aperture, 0, 1.5) * (opened - closed)
    return np.asarray(rest_gap + performance.activity * (speaking - rest_gap))


def solved_values(
    links: list[Link], performance: Performance, lips: Lips, effects: dict[Control, Effect]
) -> dict[Control, Array]:
    """Returns each control's (frames,) values. The solved ones, and if need be the others, give the lips their gap.

    Each step moves the frames that still miss the gap along one straight path, as far as it takes. Lips that are too
    close get more jaw. Lips that are too far apart get less jaw, then more closure, then less of all that parts them.
    """
    linked = linked_values(links, performance)
    controls, values = list(linked), np.column_stack(list(linked.values()))
    contours = np.array([effects[control].contour for control in controls])
    solved = {link.control: link for link in links if link.signal == SOLVED_SIGNAL}
    opens = np.array([lips.opening(effects[control]) > 0 for control in controls])
    low, high = (
        np.array([getattr(solved[control], limit) if control in solved else 0 for control in controls])
        for limit in ("low", "high")
    )
    opening = {link.control: link for link in links if link.signal in OPENING_SIGNALS and link.control in solved}
    is_jaw = np.array([control in opening for control in controls])
    is_closer = np.array([control in solved for control in controls]) & ~is_jaw & ~opens
    # A released mapping's limits may be negative, and a jaw that shuts past its rest would push through the teeth.
    low = np.maximum(low, 0)
    # A shape that opens the lips with little help from the chin is a whole vowel, whatever its name.
    visemes = [
        lips.opening(effects[control])
        for control, link in opening.items()
        if link.action == "shape_key"
        and (link.signal != "jaw_open" or effects[control].chin_drop < 0.4 * lips.opening(effects[control]))
    ]
    target = _target_gap(performance, float(lips.gap()), max(OPEN_VOWEL_MM, VISEME_REACH * sum(visemes)))
    loose = target + TOLERANCE_MM * smoothstep(performance.aperture, 0, 1.5)

    def towards(ends: Array, moving: Array, goal: Array, sign: int) -> Array:
        """Moves the `moving` controls towards `ends` in the frames whose gap lies on that `sign`'s side of `goal`."""
        steps = np.where(moving, ends - values, 0)
        near: Array = np.zeros(len(values))
        far: Array = (sign * (lips.gap(values @ contours) - goal) > 1e-6).astype(float)
        for _ in range(BISECTIONS):
            middle = (near + far) / 2
            is_short = sign * (lips.gap((values + middle[:, None] * steps) @ contours) - goal) > 0
            near, far = np.where(is_short, middle, near), np.where(is_short, far, middle)
        return np.asarray(values + far[:, None] * steps)

    values = np.where(is_jaw | is_closer, np.clip(values, low, high), values)
    activity = performance.activity[:, None]
    values = towards(high * activity, is_jaw, target - PRESS_MM * (performance.aperture == 0), -1)
    rounded = smoothstep(performance.signals["lips_round"], 0.5, 0.9) * smoothstep(performance.aperture, 1, 4)
    least = ROUNDED_JAW_MM * rounded / max(float(lips.gap(high * is_jaw @ contours) - lips.gap()), ROUNDED_JAW_MM)
    floor = np.maximum(low, least[:, None] * high)
    values = towards(floor, is_jaw, target + JAW_SLACK * (loose - target), 1)
    values = np.where(is_jaw, np.maximum(values, floor), values)
    values = towards(np.minimum(values + CLOSING_RESERVE * activity, high), is_closer, (target + loose) / 2, 1)
    values = towards(low, is_jaw, loose, 1)
    values = towards(np.zeros(len(controls)), opens & ~is_jaw, loose, 1)
    values = towards(high * activity, is_closer, loose, 1)  # for lips that are parted at rest
    return dict(zip(controls, values.T, strict=True))


def widest_closure(
    values: dict[Control, Array], performance: Performance, lips: Lips, effects: dict[Control, Effect]
) -> float:
    """Returns the largest gap in mm that is left where the lips should meet."""
    is_closure = (performance.aperture == 0) & (performance.activity == 1)
    contours = sum(np.outer(series[is_closure], effects[control].contour) for control, series in values.items())
    return float(lips.gap(np.asarray(contours)).max(initial=0))
