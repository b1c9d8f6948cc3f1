"""The obstacles that the teeth and gums are to the lips and cheeks.

Each vertex meets each jaw as a block with an upright face and a level biting surface. The face is a supporting plane of
the part of the jaw that the vertex can reach, so a vertex that stays outside the block is outside the teeth, and one
that is pushed out of it never jumps.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from ...core.mesh import Mesh, smoothstep
from ...core.recording import Array
from ..anatomy.speaker import Speaker
from ..geometry.surface import squared_distances, voxel_subsample

# All of these were chosen by eye.
ARCH_CENTRE_MM = 32  # behind the upper incisors' edge
BEARINGS_RAD = np.radians(np.arange(-135, 136, 5))  # the jaws are measured in these directions from there...
HEIGHTS_MM = np.arange(-36, 25, 2.0)  # ...and at these heights above that edge
SECTOR_RAD, SLIDE_MM = 0.22, 6  # how far round the arch, and how far up and down, a vertex may slide
CELL_MM = 0.5  # one of a jaw's vertices in each such cube is measured
SKIN_CLEARANCE_MM, SKIN_RAMP_MM = 5.0, (-5, 9)  # the skin stays this far out, by its distance from the seam
# Flesh hides the teeth's shape, so the skin meets a blurred jaw, and is slowed over some distance rather than stopped.
SKIN_BLUR_STEPS, SKIN_EASE_MM = 4, 3.5
CORNER_RAMP_RAD = (0.3, 0.75)  # by bearing
CORNER_YIELD = 0.75  # the fraction of clearance and ease that the skin loses there, as real corner coils come that near
CHIN_RAMP_Z_MM = (-42, -26)  # towards the chin, the skin loses them altogether
MAX_APPROACH_MM = 14  # skin that is further from the teeth never comes near them
FOLD_RAMP_MM, SINKING_MM = (0, 5), 8  # by distance from its own edge, the lining may sink this far into the gum
CLING_MM = 3.2  # the wet lining stays on the teeth until the lip has left them by this much
# By the field "from_seam". The lower lip clings only further down, or it would be drawn in between the incisors.
UPPER_CLING_RAMP_MM, LOWER_CLING_RAMP_MM = (-1, -8), (-5, -16)
# How far a vertex is pushed down by the upper teeth for each mm outwards: the lower lip tucks under the incisors, and
# the cheeks drape over the other teeth. The upper lip is pushed straight out.
INCISOR_DROP, CHEEK_DROP, DROP_RAMP_RAD = 1.0, 0.25, (0.7, 0.25)
NO_BITE_MM, MIN_DROP = 30, 0.01  # these stand for a block without end, and for a level push
PINCH_MM = 2  # the lining does not get between teeth that are this near each other
LAST_MOLAR_RAD = 2.1  # the bearing behind which a jaw is no obstacle
RAMUS_HEIGHT_MM = 8  # no tooth passes the occlusal plane by this much


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks that each of the lips' n vertices meets. All but `normals` have one number for each.

    `normals`, (n, 3), are those of the upright faces. By jaw, `faces` and `bites` are the mm from the origin to that
    face and to the biting surface. `may_touch` marks the vertices that can reach them, `cling` is how far in mm each
    is drawn towards them, `drop` is the slope of the push from the upper teeth, and `ease` the mm over which a push
    sets in.
    """

    normals: Array
    faces: dict[str, Array]
    bites: dict[str, Array]
    may_touch: Array
    cling: Array
    drop: Array
    ease: Array


def teeth_blocks(speaker: Speaker) -> Blocks:
    """Returns the blocks of Maxilla and Mandible, as they stand at the bind pose."""
    meshes, landmarks = speaker.anatomy.meshes, speaker.anatomy.landmarks
    lips, centre = meshes["Lips"], landmarks["upper_incisor"] - (ARCH_CENTRE_MM * speaker.size, 0, 0)
    (x, y, z), from_seam = (lips.vertices - centre).T, lips.fields["from_seam"]
    bearings = np.arctan2(y, x)
    normals = np.column_stack([np.cos(bearings), np.sin(bearings), 0 * z])
    fold = np.intersect1d(lips.boundary_edges, np.flatnonzero(from_seam < 0))
    is_free = smoothstep(np.sqrt(squared_distances(lips.vertices[fold], lips.vertices).min(0)), *FOLD_RAMP_MM)
    is_skin = smoothstep(from_seam, *SKIN_RAMP_MM)
    at_side = smoothstep(np.abs(bearings), *CORNER_RAMP_RAD)
    padding = is_skin * (1 - CORNER_YIELD * at_side) * smoothstep(z, *CHIN_RAMP_Z_MM)
    clearance = SKIN_CLEARANCE_MM * padding - SINKING_MM * (1 - is_free)
    faces, bites = {}, {}
    for name, down in (("Maxilla", 1), ("Mandible", -1)):
        radii, edges = _envelope(meshes[name], centre, down)
        column, row = (
            np.interp(bearings, BEARINGS_RAD, range(len(radii))),
            np.interp(z, HEIGHTS_MM, range(radii.shape[1])),
        )
        blurred = gaussian_filter(radii, SKIN_BLUR_STEPS, mode="nearest")
        sharp, soft = (map_coordinates(table, [column, row], order=1) for table in (radii, blurred))
        faces[name] = sharp + is_skin * (soft - sharp) + normals @ centre + clearance
        bites[name] = np.interp(bearings, BEARINGS_RAD, edges) + centre[2]
    is_upper = lips.fields["upper"] > 0
    upper, lower = (smoothstep(from_seam, *ramp) for ramp in (UPPER_CLING_RAMP_MM, LOWER_CLING_RAMP_MM))
    cling = CLING_MM * np.where(is_upper, upper, lower) * is_free
    drop = CHEEK_DROP + (INCISOR_DROP - CHEEK_DROP) * smoothstep(np.abs(bearings), *DROP_RAMP_RAD)
    bites["Mandible"] += PINCH_MM
    # At the corners, the skin above the seam is pushed like that below it, or it would crease there.
    is_level = is_upper * (1 - at_side * lips.fields["outer"])
    bites["Maxilla"] -= NO_BITE_MM * is_level
    drop += is_level * (MIN_DROP - drop)
    apart = (lips.vertices * normals).sum(1) - np.maximum(*faces.values())
    # The least `from_seam` marks the outlines inside the head.
    may_touch = (
        (apart < MAX_APPROACH_MM) & (z > CHIN_RAMP_Z_MM[0]) & (z < HEIGHTS_MM[-1]) & (from_seam > from_seam.min())
    )
    return Blocks(normals, faces, bites, may_touch, cling, drop, SKIN_EASE_MM * padding)


def _envelope(jaw: Mesh, centre: Array, down: int) -> tuple[Array, Array]:
    """Returns a jaw's (bearings, heights) support function about `centre`, and the height of its (bearings,) teeth.

    The teeth point down if `down` is 1, and up if it is -1. Beyond their edge, the support is that of their crowns.
    """
    points = jaw.surface().vertices - centre
    points = points[voxel_subsample(points, CELL_MM)]
    bearings = np.arctan2(points[:, 1], points[:, 0])
    # The rami stand far above the lower teeth, and outside the cheeks.
    is_arch = (np.abs(bearings) < LAST_MOLAR_RAD) & (down * points[:, 2] > -RAMUS_HEIGHT_MM)
    is_arch |= not is_arch.any()  # as for a mesh that was said to be registered, and is not
    upwards = np.flatnonzero(is_arch)[np.argsort(points[is_arch, 2])]
    points, bearings = points[upwards], bearings[upwards]
    radii, edges = np.zeros((len(BEARINGS_RAD), len(HEIGHTS_MM))), np.zeros(len(BEARINGS_RAD))
    for column, bearing in enumerate(BEARINGS_RAD):
        angles = np.abs(bearings - bearing)
        x, y, z = points[angles <= angles.min() + SECTOR_RAD].T
        edges[column] = down * (down * z).min()
        above = np.searchsorted(z, HEIGHTS_MM)
        reach = np.abs(z.take([above - 1, above], mode="clip") - HEIGHTS_MM).min(0) + SLIDE_MM
        # Every second span of these bounds holds the points that are near one height.
        bounds = np.searchsorted(z, np.column_stack([HEIGHTS_MM - reach, HEIGHTS_MM + reach]).ravel())
        radii[column] = np.maximum.reduceat(np.append(x * np.cos(bearing) + y * np.sin(bearing), -np.inf), bounds)[::2]
    return gaussian_filter(radii, 1, mode="nearest"), gaussian_filter(edges, 1, mode="nearest")
