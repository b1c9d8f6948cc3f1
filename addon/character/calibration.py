"""Finding a character's mouth and the links that make it speak: by names where they hold true, else by trying."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.recording import Array
from ...core.visible_speech import SOLVED_SIGNAL, Control, Link
from ...scene.character import files
from ...scene.character.objects import Character
from ...scene.character.probing import Probe
from ...solvers.character import lip_bones, names, roles
from ...solvers.character.lips import LOWER, Effect, Lips, MouthFrame, find_lips
from ...solvers.character.names import Roles
from ...solvers.character.roles import Survey
from ...solvers.character.surface import Motion

MAX_TRIED = 80  # shape keys or bones without a telling name
JAW_LIMIT = 0.45  # radians
MIN_TEETH_DROP = 0.15  # as a fraction of the lower lip's
LIP_BONE_REACH = 2.5  # mouth widths from the lips
MECHANISM_BONE = re.compile("(DEF|ORG|MCH|VIS)[-_]")
TONGUE_LIFT = 0.08  # mouth widths
GUESSED_WITH_NAMES = ("round", "spread")  # A named set may lack any other role, but not these.
# For each way of moving a bone, the mouth's axis (forward, left or up) and the direction along it.
BONE_AXES = {"move_back": (0, -1), "move_left": (1, 1), "move_up": (2, 1), "turn_down": (1, 1)}
WORLD_FRAME = MouthFrame(np.zeros(3), np.array([(0.0, -1, 0), (1, 0, 0), (0, 0, 1)]), 0.05)


class NoMouthError(ArtirigError):
    """Nothing that the character has moves a mouth."""


@dataclass
class Calibration:
    """What was found out about a character: the `links`, the `preset` that they come from, and `warnings`.

    `survey` is None if its lips were not found, and `frame` is then that of its bones, or a guess.
    """

    character: Character
    probe: Probe
    survey: Survey | None
    frame: MouthFrame
    links: list[Link] = field(default_factory=list)
    preset: str = ""
    warnings: list[str] = field(default_factory=list)

    @property
    def lips(self) -> Lips | None:
        return self.survey.lips if self.survey else None

    def direction(self, action: str) -> Array:
        axis, sign = BONE_AXES[action]
        return np.asarray(sign * self.frame.axes[axis])

    def motion_of(self, control: Control) -> Motion:
        target, action = control
        if action == "turn_down":
            return self.probe.of_bone_turn(target, self.direction(action))
        if action != "shape_key":
            return self.probe.of_bone_move(target, self.direction(action) * self.frame.width)
        return self.survey.motions[target] if self.survey else self.probe.of_shape_key(target)

    def effects(self) -> dict[Control, Effect]:
        """Returns what each linked control does to the lips, or nothing if those were not found."""
        controls = dict.fromkeys(link.control for link in self.links) if self.survey else {}
        return {each: self.survey.lips.effect_of(self.motion_of(each)) for each in controls if self.survey}


def calibrate(character: Character, links: list[Link] | None) -> Calibration:
    """Surveys a character that is at rest, and finds its links unless they are given."""
    probe = Probe(character)
    motions = {key: probe.of_shape_key(key) for key in character.key_blocks}
    schemes = names.roles_by_name(list(motions))
    if table := names.roles_of_vrm(files.vrm_expressions(character.owners)):
        schemes = {name: found for name, found in schemes.items() if name != "VRM"} | {"VRM": table}
    lips, jaw_bone = _locate(character, probe, motions, schemes)
    survey = Survey(lips, motions, {key: lips.effect_of(each) for key, each in motions.items()}) if lips else None
    calibration = Calibration(character, probe, survey, lips or _rigify_frame(character, probe) or WORLD_FRAME)
    if links is not None:
        return replace(calibration, links=_completed(links, calibration, schemes))
    if survey:
        _link_by_geometry(calibration, survey, schemes, jaw_bone)
    if not calibration.links:
        _link_by_name(calibration, schemes)
    return calibration


def _bone_openings(probe: Probe, bone: str, ups: Array) -> Iterator[Motion]:
    """Yields a drop of all that the bone turns, which stands for the jaw's opening while its hinge is not known."""
    count = len(probe.surface.points)
    reach = np.sqrt(sum((probe.of_bone_turn(bone, axis).dense(count) ** 2).sum(1) for axis in np.eye(3)))
    yield from (Motion.of_dense(np.outer(reach, -up)) for up in ups)


def _locate(
    character: Character, probe: Probe, motions: dict[str, Motion], schemes: dict[str, Roles]
) -> tuple[Lips | None, str]:
    """Returns the lips, by the first control that parts them, and the name of that control if it is a bone."""
    surface = probe.surface
    named = [key for found in schemes.values() for role in roles.OPENING_ROLES for key in found.get(role, ())]
    for key in named:
        if lips := find_lips(surface, motions[key]):
            return lips, ""
    for bone in names.jaw_bones(character.bones):
        for opening in _bone_openings(probe, bone, np.vstack([surface.likely_axes, -surface.likely_axes])):
            if lips := find_lips(surface, opening):
                return lips, bone
    for key in sorted(motions, key=lambda key: -motions[key].swept_volumes(surface).sum())[:MAX_TRIED]:
        if lips := find_lips(surface, motions[key]):
            return lips, ""
    free = [bone for bone in character.bones if _is_free(character, bone) and len(surface.points)]
    found = [
        (opening.swept_volumes(surface).sum(), lips, bone)
        for bone in sorted(free, key=lambda bone: -probe.bone_frame(bone).translation.z)[:MAX_TRIED]
        for opening in _bone_openings(probe, bone, surface.likely_axes[:1])
        if (lips := find_lips(surface, opening))
    ]
    return max(found, key=lambda each: each[0], default=(0, None, ""))[1:]


def _is_free(character: Character, name: str) -> bool:
    """Returns whether the bone is one that an animator poses."""
    bone = character.armature.pose.bones[name]
    return not MECHANISM_BONE.match(name) and all(each.type.startswith("LIMIT") for each in bone.constraints)


def _rigify_frame(character: Character, probe: Probe) -> MouthFrame | None:
    for corners in names.RIGIFY_CORNERS:
        if {"lip.T", "lip.B", *corners} <= set(character.bones):
            upper, lower, left, right = (
                np.array(probe.bone_frame(name).translation) for name in ("lip.T", "lip.B", *corners)
            )
            width, up = float(np.linalg.norm(left - right)), np.array(character.armature.matrix_world.col[2].xyz)
            sideways, up = (left - right) / width, up / np.linalg.norm(up)
            return MouthFrame((upper + lower) / 2, np.array([np.cross(sideways, up), sideways, up]), width)
    return None


def _link_by_name(calibration: Calibration, schemes: dict[str, Roles]) -> None:
    """Links a character whose lips were not found, with fixed gains."""
    character, (named, used) = calibration.character, roles.merge_named(schemes, None)
    rigify = [
        Link(signal, bone, action, gain) for bone, signal, action, gain in names.RIGIFY if bone in character.bones
    ]
    if named.keys() & roles.OPENING_ROLES or len(named) > 1:
        calibration.links, calibration.preset = roles.links_of(named, None), " and ".join(used)
    elif rigify:
        calibration.links, calibration.preset = rigify, "Rigify's face"
    elif moving := [bone for bone in names.jaw_bones(character.bones) if _is_free(character, bone)]:
        calibration.links, calibration.preset = [Link("jaw_open", moving[0], "turn_down", 0.13)], "a jaw bone"
    else:
        cause = "none of its shape keys, bones or drawings moves a mouth"
        raise NoMouthError(
            character.name, cause, "Give it a shape key or a jaw bone that parts its lips, or a --mapping"
        )
    if character.meshes:
        text = f"Nothing was seen to part the lips of {character.name}, so its controls were taken by their names alone"
        calibration.warnings.append(f"{text}, and the lips may not meet. Check the result.")


def _link_by_geometry(calibration: Calibration, survey: Survey, schemes: dict[str, Roles], found_bone: str) -> None:
    character, lips = calibration.character, survey.lips
    named, used = roles.merge_named(schemes, survey)
    if roles.rounds_too_little(named, survey):
        del named["round"]
    taken = {key for shares in named.values() for key in shares}
    named_bones = names.jaw_bones(character.bones)
    bone = _jaw_bone(calibration, lips, [*named_bones, *filter(None, [found_bone])])
    has_opening = bool(named.keys() & roles.OPENING_ROLES)
    wanted = [role for role in (GUESSED_WITH_NAMES if has_opening else roles.SCORES) if role not in named]
    guessed = roles.guess_roles(survey, [role for role in wanted if role != "spread" or "smile" not in named], taken)
    chosen, jaw_links = named | guessed, []

    guesses = {role: " with ".join(map(quoted, shares)) for role, shares in guessed.items()}
    role = next((role for role in roles.OPENING_ROLES if role in chosen), None)
    if role:
        chosen[role] = chosen[role] | roles.followers(survey, survey.motion_of(chosen[role]))
    if bone and not (role and _carries_teeth(lips, survey.effect_of(chosen[role]))):
        opening = calibration.motion_of((bone, "turn_down"))
        if not role or _carries_teeth(lips, lips.effect_of(opening)):
            for each in (*roles.OPENING_ROLES, "e", "o"):
                chosen.pop(each, None)
            angle = roles.OPENING_MM / lips.opening(lips.effect_of(opening))
            jaw_links = [
                Link("jaw_open", bone, "turn_down", round(angle, 3)),
                Link(SOLVED_SIGNAL, bone, "turn_down", 1, 0, JAW_LIMIT),
            ]
            jaw_links += _lip_bone_links(calibration, lips, bone, opening) if "round" not in chosen else []
            used, role = [*used, "Rigify's face" if bone == "jaw_master" else "face bones"], None
    if not (role or jaw_links):
        return
    if role and not _carries_teeth(lips, survey.effect_of(chosen[role])):
        calibration.warnings.append(f"No control of {character.name} lowers its teeth, so they stay behind.")
    listed = [f"{keys} {roles.TITLES[role]}" for role, keys in guesses.items() if role in chosen]
    listed += [f"the bone {quoted(bone)} opens the jaw"] if jaw_links and bone not in named_bones else []
    if listed:
        text = f"Guessed from what they do to the mesh: {'; '.join(listed)}."
        calibration.warnings.append(f"{text} Find Mapping or --mapping changes that.")
    calibration.links = jaw_links + roles.links_of(chosen, survey)
    calibration.preset = " and ".join(used) or "its geometry"


def _carries_teeth(lips: Lips, opening: Effect) -> bool:
    return not lips.is_lower_teeth.any() or opening.teeth_drop > -MIN_TEETH_DROP * opening.landmarks[LOWER, 2]


def _jaw_bone(calibration: Calibration, lips: Lips, candidates: list[str]) -> str:
    """Returns the first of the bones that parts the lips when it turns down, or ""."""
    turned = ((bone, lips.effect_of(calibration.motion_of((bone, "turn_down")))) for bone in candidates)
    return next((bone for bone, effect in turned if JAW_LIMIT * lips.opening(effect) > roles.MIN_OPENING_MM), "")


def _lip_bone_links(calibration: Calibration, lips: Lips, jaw: str, opening: Motion) -> list[Link]:
    """Returns links for the bones around the lips, and for a tongue bone."""
    character, probe = calibration.character, calibration.probe
    movable = [
        bone.name
        for bone in character.armature.pose.bones
        if _is_free(character, bone.name)
        and not (bone.name == jaw or bone.bone.use_connect or all(bone.lock_location))
        and np.linalg.norm(np.array(probe.bone_frame(bone.name).translation) - lips.origin)
        < LIP_BONE_REACH * lips.width
    ]
    tongues = [name for name in movable if "tongue" in name.casefold()]
    moves = {name: probe.of_bone_move(name, lips.axes[0] * lips.width) for name in movable if name not in tongues}
    lifts = [Link("tongue_tip_up", name, "move_up", TONGUE_LIFT) for name in tongues[:1]]
    return lip_bones.links_of(lips, opening, moves) + lifts


def _completed(links: list[Link], calibration: Calibration, schemes: dict[str, Roles]) -> list[Link]:
    """Checks the user's links. A target that is only solved, as Artirig 0.1.0 had them, gets its role's signal."""
    character, survey = calibration.character, calibration.survey
    for link in links:
        if link.target not in (character.key_blocks if link.action == "shape_key" else character.bones):
            kind = "shape key" if link.action == "shape_key" else "bone"
            raise ArtirigError(character.name, f"it has no {kind} {quoted(link.target)}", "Correct the mapping")
    signalled = {link.control for link in links if link.signal != SOLVED_SIGNAL}
    bare = {link.target: link for link in links if link.control not in signalled}
    if not bare:
        return links
    found: Roles = {role: shares for each in reversed(schemes.values()) for role, shares in each.items()}
    found = {role: {key: bare[key].gain for key in shares if key in bare} for role, shares in found.items()}
    if survey and not any(found.get(role) for role in roles.OPENING_ROLES):
        found |= roles.guess_roles(survey, ["jaw"], survey.motions.keys() - bare.keys())
    added = roles.links_of({role: shares for role, shares in found.items() if shares}, survey)
    return links + [replace(link, high=bare[link.target].high) for link in added if link.signal != SOLVED_SIGNAL]
