"""Poses for a face that has bones around its lips and no shape keys, by least squares on the skin that they move."""

import numpy as np

from ...core.mesh import smoothstep
from ...core.recording import Array
from ...core.visible_speech import Link
from .lips import CHIN, LOWER, MOUTH_WIDTH_MM, Lips
from .surface import Motion

HALF_WIDTH_MM = MOUTH_WIDTH_MM / 2
REGION_MM = np.array([30, 45, 25])  # how far from the lips' middle the skin is fitted: back, sideways, up and down
LIP_HEIGHT_MM = 14
RIDGE_WEIGHT = 0.002  # for each mm of a bone's move, against the mean error of the skin
MIN_LIP_WEIGHT, MAX_CHIN_WEIGHT, MIN_MOVE_MM = 0.1, 0.6, 0.4
ACTION_OF_AXIS = (("move_back", -1), ("move_left", 1), ("move_up", 1))


def _poses(points: Array, lower: Array) -> dict[str, Array]:
    """Returns the (n, 3) offsets in mm that each signal should give to points, `lower` being 1 on the lower lip."""
    side, zero = np.clip(points[:, 1] / HALF_WIDTH_MM, -1, 1), np.zeros(len(points))
    on_lips = np.exp(-((points[:, 2] / LIP_HEIGHT_MM) ** 2)) * smoothstep(np.abs(points[:, 1]), 45, HALF_WIDTH_MM)
    middle = 1 - side**2
    poses = {
        "lips_round": (4.5 + 1.5 * side**2, -8 * side, 1.2 * middle * (1 - 2 * lower)),
        "lips_spread": (-1.5 * side**2, 2.5 * side, zero),
        "lips_open": (zero, zero, middle * (1.5 - 3.5 * lower)),
        "lower_lip_in": (-3.5 * middle * lower, zero, 1.5 * middle),
    }
    return {signal: np.column_stack(offsets) * on_lips[:, None] for signal, offsets in poses.items()}


def links_of(lips: Lips, opening: Motion, moves: dict[str, Motion]) -> list[Link]:
    """Returns links that round, spread and part the lips, and draw the lower one in.

    `moves` has each nearby bone's motion when it goes forward by the mouth's width, which shows its skin weights.
    """
    is_fitted = lips.is_skin & (np.abs(lips.points) < REGION_MM).all(1)
    weights = {bone: lips.offsets_of(motion)[:, 0] / MOUTH_WIDTH_MM for bone, motion in moves.items()}
    bones = [
        bone
        for bone, weight in weights.items()
        if (on_landmarks := lips.landmarks @ weight)[:CHIN].max() > MIN_LIP_WEIGHT
        and on_landmarks[CHIN] < MAX_CHIN_WEIGHT
    ]
    if not bones:
        return []
    drops = lips.offsets_of(opening)[:, 2]
    lower = np.clip(drops / (lips.landmarks @ drops)[LOWER], 0, 1)[is_fitted]
    skinning = np.column_stack([weights[bone][is_fitted] for bone in bones])
    normal = skinning.T @ skinning + RIDGE_WEIGHT * len(skinning) * np.eye(len(bones))
    return [
        Link(signal, bone, action, round(sign * float(move) / MOUTH_WIDTH_MM, 3))
        for signal, offsets in _poses(lips.points[is_fitted], lower).items()
        for bone, solved in zip(bones, np.linalg.solve(normal, skinning.T @ offsets), strict=True)
        for (action, sign), move in zip(ACTION_OF_AXIS, solved, strict=True)
        if abs(move) > MIN_MOVE_MM
    ]
