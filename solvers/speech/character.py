"""Fitting speech to a character's mouth.

Shape keys and bones are linked to signals by their names, the lips are found by how the jaw opens, and shape-key
weights are solved to give those lips a target geometry. Points have the head frame's axes and the character's own unit.
"""

import re
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...core.recording import Array
from ...core.visible_speech import SOLVED_SIGNAL, VISEMES, Link

MOUTH_WIDTH_MM = 50
# These weight the jaw's opening, lip aperture, protrusion and mouth width, and then two measures whose target is 0: the
# sideways shift of the mouth's corners, and their lift.
MEASURE_WEIGHTS = np.array([0.6, 1.0, 0.7, 0.6, 1.0, 0.25])
RIDGE_WEIGHT, GAUSS_SEIDEL_SWEEPS = 1.5, 40
SIDE_PATTERN = "(l|r|left|right)"
ARKIT = {
    "jawopen": ("jaw_open", 0.45),
    "mouthclose": ("lips_close", 0.35),
    "mouthpucker": ("lips_round", 0.6),
    "mouthfunnel": ("lips_round", 0.3),
    f"mouth(stretch|smile){SIDE_PATTERN}": ("lips_spread", 0.25),
    f"mouth(lowerdown|upperup){SIDE_PATTERN}": ("lips_open", 0.3),
    "mouthrolllower": ("lower_lip_in", 0.6),
}
# The last key is not solved for, since the lips' geometry does not show it.
SOLVABLE_ARKIT_KEYS = list(ARKIT)[:-1]
VRM = {"a": "a|aa|あ", "i": "i|ih|い", "u": "u|ou|う", "e": "e|ee|え", "o": "o|oh|お"}
OCULUS_ALIASES = {"ih": "|i", "oh": "|o", "ou": "|u"}
RIGIFY = (
    ("jaw_master", "jaw_open", "turn_down", 0.13),
    ("lip.B", "lips_close", "move_up", 0.08),
    ("lip.B", "lips_open", "move_up", -0.06),
    ("lip.B", "lower_lip_in", "move_back", 0.07),
    ("lip.T", "lips_close", "move_up", -0.03),
    ("lip.T", "lips_open", "move_up", 0.03),
    *((lip, "lips_round", "move_back", -0.07) for lip in ("lip.T", "lip.B")),
    *(
        (corner, signal, action, gain * (sign if action == "move_left" else 1))
        for corner, sign in (("lips.L", 1), ("lips.R", -1), ("lip_end.L.001", 1), ("lip_end.R.001", -1))
        for signal, action, gain in (
            ("lips_round", "move_left", -0.13),
            ("lips_round", "move_back", -0.09),
            ("lips_spread", "move_left", 0.06),
        )
    ),
    ("tongue_master", "tongue_tip_up", "move_up", 0.12),
)


def normalise_name(name: str) -> str:
    """Returns the name in lower case, without separators or the prefix that exporters put before a dot."""
    return re.sub(r"[\W_]", "", re.sub(r"^.*\.(?=\w{2,})", "", name)).casefold()


def links_from_names(keys: list[str], bones: list[str], can_solve: bool) -> tuple[list[Link], str]:
    """Returns the links of the first preset whose names the character has, and the name of that preset."""

    def keys_matching(pattern: str) -> list[str]:
        return [key for key in keys if re.fullmatch(pattern, normalise_name(key))]

    oculus = [
        Link(f"viseme_{name}", key, low=0)
        for name in VISEMES
        for key in keys_matching(f"(viseme|v|vrcv)?({name.lower()}{OCULUS_ALIASES.get(name, '')})")
    ]
    if len({link.signal for link in oculus}) > 8:
        return oculus, "the Oculus visemes"
    if keys_matching("jawopen"):
        links = [
            Link(SOLVED_SIGNAL, key, low=0)
            if can_solve and pattern in SOLVABLE_ARKIT_KEYS
            else Link(signal, key, gain=gain, low=0)
            for pattern, (signal, gain) in ARKIT.items()
            for key in keys_matching(pattern)
        ]
        return links, "ARKit"
    if vrm := [
        Link(f"vowel_{name}", key, low=0) for name, words in VRM.items() for key in keys_matching(f"(.*mth)?({words})")
    ]:
        return vrm, "VRM"
    return [Link(signal, bone, action, gain) for bone, signal, action, gain in RIGIFY if bone in bones], "Rigify's face"


@dataclass(frozen=True)
class LipVertices:
    """The vertex indices of the middle of each lip, the corners of the mouth and the chin."""

    upper: int
    lower: int
    left: int
    right: int
    chin: int


def find_lips(points: Array, opening: Array) -> LipVertices | None:
    """Finds the lips where neighbouring points part most as the jaw opens, or else returns None.

    `points` is (n, 3), and `opening` is their (n, 3) displacement when the jaw opens.
    """
    drop = -opening[:, 2]
    if not drop.max() > 0:
        return None
    moving = points[drop > drop.max() / 2]
    middle, size = float(np.median(moving[:, 1])), float(np.ptp(moving[:, 1]))
    near = np.flatnonzero(np.linalg.norm(points - moving.mean(0), axis=1) < size)
    pairs = near[cKDTree(points[near]).query_pairs(0.035 * size, output_type="ndarray")]
    parted = np.abs(drop[pairs[:, 0]] - drop[pairs[:, 1]]) / drop.max()
    central = pairs[(parted > 0.45) & (np.abs(points[pairs, 1] - middle).max(1) < 0.04 * size)]
    if not len(central):
        return None
    upper, lower = sorted(central[points[central, 0].sum(1).argmax()].tolist(), key=lambda vertex: drop[vertex])
    # Only the seam of the lips is kept, and not that of the teeth and cheeks behind it.
    seam = np.unique(pairs[parted > 0.1])
    offsets = (points[seam] - points[upper]) / size
    seam = seam[(np.abs(offsets[:, 2]) < 0.08) & (offsets[:, 0] > -0.17)]
    front = np.flatnonzero(
        (np.abs(points[:, 1] - middle) < 0.04 * size) & (points[:, 0] > points[upper, 0] - 0.15 * size)
    )
    return LipVertices(
        upper,
        lower,
        int(seam[points[seam, 1].argmax()]),
        int(seam[points[seam, 1].argmin()]),
        int(front[drop[front].argmax()]),
    )


def solve_shape_key_weights(
    points: Array, shapes: Array, lips: LipVertices, geometry: Array, max_weights: Array
) -> Array:
    """Returns (frames, shapes) weights, from 0 to `max_weights`, that best give the lips the (frames, 4) `geometry`.

    The method is bounded least squares with a ridge penalty, solved by projected Gauss-Seidel. `shapes` holds the
    (shapes, points, 3) displacements, and `geometry` is in mm, as `face_parameters.character_signals` returns it.
    """
    upper, lower, left, right, chin = (
        shapes[:, vertex] for vertex in (lips.upper, lips.lower, lips.left, lips.right, lips.chin)
    )
    measures = (
        -chin[:, 2],
        (upper - lower)[:, 2],
        (upper + lower)[:, 0] / 2,
        (left - right)[:, 1],
        (left + right)[:, 1],
    )
    jacobian = np.column_stack([*measures, (left + right - upper - lower)[:, 2] / 2]) * MEASURE_WEIGHTS
    jacobian *= MOUTH_WIDTH_MM / (points[lips.left, 1] - points[lips.right, 1])
    normal, right_hand_side = (
        jacobian @ jacobian.T + RIDGE_WEIGHT * np.eye(len(shapes)),
        geometry * MEASURE_WEIGHTS[:4] @ jacobian[:, :4].T,
    )
    weights = np.zeros(right_hand_side.shape)
    for _ in range(GAUSS_SEIDEL_SWEEPS):
        for k, row in enumerate(normal):
            weights[:, k] = np.clip(weights[:, k] + (right_hand_side[:, k] - weights @ row) / row[k], 0, max_weights[k])
    # Closed lips matter more than anything: shapes that would keep them apart give way.
    gap = weights @ jacobian[:, 1]
    fraction = np.where(
        gap > geometry[:, 1], np.maximum(geometry[:, 1] / np.maximum(gap, 1e-9), np.clip(geometry[:, 1] / 3, 0, 1)), 1
    )
    return np.asarray(weights * np.where(jacobian[:, 1] > 0, fraction[:, None], 1))
