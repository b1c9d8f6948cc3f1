"""From a performance to the curves of a character's own channels: shape keys, bones, what drives them, or drawings."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.recording import Array, Label
from ...core.visible_speech import JAW, LIPS, SOLVED_SIGNAL, Control
from ...scene.blender.channels import Channel
from ...scene.character import drivers
from ...scene.character.curves import Curve
from ...scene.character.drawings import Drawings
from ...scene.character.probing import rotation_values
from ...solvers.character import weights
from ...solvers.character.lips import MOUTH_WIDTH_MM, Effect
from ...solvers.character.signals import Performance
from ...solvers.speech import mouth_cues
from .calibration import Calibration

MIN_RANGE = 1e-3  # A shape key or bone whose value varies less counts as still.
TOLERANCE_MM, MAX_TOLERANCE_FRACTION = 0.5, 0.06  # by which keys may miss the lips, and of a control's range
# The character's own animation speaks if its jaw moves this far, and travels that many times as far in all.
OWN_SPEECH_RANGE, OWN_SPEECH_TRAVEL = 0.02, 3
MAX_CLOSURE_GAP_MM = 1.5
MIN_INTERFERENCE_MM = 1.5


@dataclass
class Keying:
    """The `curves` of a line, the controls that they move, and the data-blocks whose own speech the line replaces."""

    curves: dict[Channel, Curve] = field(default_factory=dict)
    moved: list[str] = field(default_factory=list)
    taken_over: set[Any] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)

    def add(self, channel: Channel, group: str, offsets: Array, tolerance: float) -> None:
        """Adds a curve. Where drivers lead several controls to one channel, the larger offset each way counts."""
        if earlier := self.curves.get(channel):
            both = np.array([earlier.offsets, offsets])
            group, offsets = earlier.group, np.maximum(both.max(0), 0) + np.minimum(both.min(0), 0)
        self.curves[channel] = Curve(group, offsets, channel.value, tolerance)
        if channel.path.endswith("quaternion"):  # The NLA plays a quaternion only as a whole.
            for other in (Channel(channel.owner, channel.path, index) for index in range(4)):
                self.curves.setdefault(other, Curve(group, 0 * offsets, other.value, tolerance))


def key_controls(calibration: Calibration, performance: Performance, own: dict[Channel, Any]) -> Keying:
    """Returns the curves for the calibration's links. The character must be at rest. `own` has its own F-curves."""
    character, links, effects = calibration.character, calibration.links, calibration.effects()
    keying, lips = Keying(), calibration.lips
    if lips and any(link.signal == SOLVED_SIGNAL for link in links):
        values = weights.solved_values(links, performance, lips, effects)
        if (gap := weights.widest_closure(values, performance, lips, effects)) > MAX_CLOSURE_GAP_MM:
            text = f"The lips of {character.name} stay {gap:.0f} mm apart in p, b and m."
            keying.warnings.append(f"{text} Give it a shape key that closes them.")
    else:
        values = weights.linked_values(links, performance)
    values = {control: series for control, series in values.items() if np.ptp(series) >= MIN_RANGE}
    if not values:
        raise ArtirigError(character.name, "this mapping would move nothing", "Check its signals, gains and limits")
    moves: dict[str, tuple[str, Array]] = {}
    for (target, action), series in values.items():
        group, accuracy = weights.group_of((target, action), links), _accuracy(series, effects.get((target, action)))
        if action == "shape_key":
            if not _key_shape(keying, character.key_blocks[target], group, series, accuracy):
                _report_driver(keying, calibration, (target, action))
                continue
        elif action == "turn_down":
            axis = calibration.probe.axis_in_bone_space(target, calibration.direction(action))
            for channel, turned in rotation_values(character.armature.pose.bones[target], axis, series).items():
                keying.add(channel, group, turned - channel.default, accuracy * np.ptp(series) / 2)
        else:
            offsets = np.outer(series, calibration.direction(action))
            moves[target] = group, moves.get(target, (group, 0))[1] + offsets
        keying.moved.append(target)
    for bone, (group, offsets) in moves.items():
        _key_location(keying, calibration, bone, group, offsets)
    _take_over_own_speech(keying, calibration, own, len(performance.times))
    return keying


def _accuracy(series: Array, effect: Effect | None) -> float:
    """Returns the fraction of its range by which a control's keys may miss it."""
    reach_mm = max(effect.size, float(np.linalg.norm(effect.inner))) * np.ptp(series) if effect else 0
    return float(min(TOLERANCE_MM / max(reach_mm, 1e-9), MAX_TOLERANCE_FRACTION))


def _key_shape(keying: Keying, blocks: list[Any], group: str, series: Array, accuracy: float) -> bool:
    """Keys the shape keys of one name, or what drives them. Returns whether any can be moved."""
    is_moved = False
    for channel in (Channel.of(key, "value") for key in blocks):
        offsets = series
        if channel.driver:
            if not (route := drivers.route_of(channel, float(series.max()))):
                continue
            channel, offsets = route.source, route.source_offsets(series)
        keying.add(channel, group, offsets, accuracy * float(np.ptp(offsets)))
        is_moved = True
    return is_moved


def _report_driver(keying: Keying, calibration: Calibration, control: Control) -> None:
    """Refuses a character whose jaw cannot be reached through its driver, and warns of any other shape key."""
    cause = f"a driver sets the shape key {quoted(control[0])}, and no bone or property that it reads moves it"
    cure = "Mute the driver, link its control in a mapping, or allow its Python expression to run"
    if any(link.control == control and link.signal in weights.OPENING_SIGNALS for link in calibration.links):
        raise ArtirigError(calibration.character.name, cause, cure)
    keying.warnings.append(f"In {calibration.character.name}, {cause}. {cure}.")


def _key_location(keying: Keying, calibration: Calibration, name: str, group: str, offsets: Array) -> None:
    """Keys a bone's (frames, 3) offsets, which are in the world's axes and in mouth widths."""
    bone, width = calibration.character.armature.pose.bones[name], calibration.frame.width
    to_bone = np.array([calibration.probe.in_bone_space(name, axis * width) for axis in np.eye(3)])
    tolerance = TOLERANCE_MM / MOUTH_WIDTH_MM * float(np.linalg.norm(to_bone[0]))
    for index, column in enumerate((offsets @ to_bone).T):
        if np.ptp(column) > tolerance / 2:
            keying.add(Channel.of(bone, "location", index), group, column, tolerance)


def _speaks(curve: Any) -> bool:
    values = np.array([point.co.y for point in curve.keyframe_points] or [0])
    return bool(
        np.ptp(values) > OWN_SPEECH_RANGE and np.abs(np.diff(values)).sum() > OWN_SPEECH_TRAVEL * np.ptp(values)
    )


def _take_over_own_speech(keying: Keying, calibration: Calibration, own: dict[Channel, Any], frames: int) -> None:
    """Lets the line replace the character's own animation where that talks, and hold what else parts the lips."""
    keying.taken_over = {
        channel.owner
        for channel, curve in keying.curves.items()
        if curve.group == JAW and channel in own and _speaks(own[channel])
    }
    if not keying.taken_over:
        return
    text = f"The own animation of {calibration.character.name} moves its jaw as in speech."
    keying.warnings.append(f"{text} While the line plays, it replaces that, and leaves the eyes and any smile alone.")
    if not (survey := calibration.survey):
        return
    for name, effect in survey.effects.items():
        shaping = max(abs(survey.lips.opening(effect)), -effect.widening, abs(effect.protrusion) - abs(effect.widening))
        for channel in (Channel.of(key, "value") for key in calibration.character.key_blocks[name]):
            if shaping > MIN_INTERFERENCE_MM and channel in own and channel.owner in keying.taken_over:
                keying.curves.setdefault(channel, Curve(LIPS, np.zeros(frames), 0, 1))


def key_drawings(drawings: Drawings, phones: list[Label], times: Array) -> Keying:
    """Returns stepped curves that show the drawing of each frame's mouth shape."""
    values = drawings.set_up()
    shapes = mouth_cues.shapes_at(mouth_cues.mouth_cues(phones, float(times[-1])), times, set(values))
    rest = shapes[0] = shapes[-1] = mouth_cues.nearest_shape(mouth_cues.REST, set(values))
    curves = {
        channel: Curve("Drawings", np.array([values[shape][channel] for shape in shapes]) - at_rest, at_rest, None)
        for channel, at_rest in values[rest].items()
    }
    return Keying(curves, sorted(set(shapes)), warnings=[drawings.guess] if drawings.guess else [])
