"""Finds a character's lips from a motion that parts them, in any pose and size, and measures controls on them.

Seen from the front, the skin's motion jumps at the line between the lips: what is below it drops, and what is above
it stays. Nothing else on a face does that across its plane of symmetry.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import grey_closing
from scipy.sparse import csr_matrix, vstack
from scipy.spatial import cKDTree

from ...core.recording import Array
from .surface import Motion, Surface

# Lengths on a character are in mm of a life-size mouth, whose lips part over this width, just short of its corners.
MOUTH_WIDTH_MM = 46
MOVING_FRACTION = 0.15  # of the largest offset
# These are fractions of the width of the region that the opening moves.
MAX_MIRROR_ERROR, SAMPLE_STEP, CAVITY_DEPTH, CAVITY_HEIGHT, MIN_MOUTH_WIDTH = 0.04, 0.002, 0.08, 0.2, 0.12
JUMP_SAMPLES = 5  # The jump is measured over this many, since a stylised mouth stretches open and has no slit.
MIN_JUMP, CORNER_JUMP = 0.25, 0.15  # as fractions of the largest offset, and of the jump at the midline
UPRIGHT_BONUS = 0.3  # A character stands upright unless its jaw says otherwise by more than this cosine.
LIP_HEIGHT_MM, CHIN_DEPTH_MM, CONTOUR_HEIGHT_MM, CONTOUR_DEPTH_MM = 4, 30, 10, 5
EYE_HEIGHT_MM, FACE_RADIUS_MM = 50, 150  # Speech moves nothing that is higher or farther from the lips.
CAVITY_MM = np.array([(-100, -45, -55), (3, 45, 35)])  # The teeth and the tongue lie within this box.
LOWER_TEETH_MM = np.array([(-30, -15, -25), (0, 15, -5)])
MIN_HEAD_POINTS = 200  # A mouth that is a small patch on a coarse head has few points near it.
UPPER, LOWER, LEFT, RIGHT, CHIN = range(5)


@dataclass(frozen=True, eq=False)
class Effect:
    """What one unit of a control does, in the mouth's frame and in mm.

    It moves the (5, 3) `landmarks`, and the heights of the lips' (k,) `contour`. `elsewhere` is the fraction of its
    motion that is away from the mouth. `inner` is the (3,) mean offset of what it moves of the teeth and the tongue,
    and `teeth_drop` how far the lower teeth sink.
    """

    landmarks: Array
    contour: Array
    elsewhere: float
    inner: Array
    teeth_drop: float

    def __add__(self, other: "Effect") -> "Effect":
        return Effect(
            self.landmarks + other.landmarks,
            self.contour + other.contour,
            max(self.elsewhere, other.elsewhere),
            self.inner + other.inner,
            self.teeth_drop + other.teeth_drop,
        )

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.landmarks, axis=1).max())

    @property
    def widening(self) -> float:
        return float(self.landmarks[LEFT, 1] - self.landmarks[RIGHT, 1])

    @property
    def protrusion(self) -> float:
        return float(self.landmarks[[UPPER, LOWER], 0].mean())

    @property
    def corner_lift(self) -> float:
        """How far the corners rise above the middle of the lips, as in a smile."""
        return float(self.landmarks[[LEFT, RIGHT], 2].mean() - self.landmarks[[UPPER, LOWER], 2].mean())

    @property
    def chin_drop(self) -> float:
        return float(-self.landmarks[CHIN, 2])

    @property
    def asymmetry(self) -> float:
        return float(np.linalg.norm(self.landmarks - self.landmarks[[UPPER, LOWER, RIGHT, LEFT, CHIN]] * (1, -1, 1)))


@dataclass(frozen=True, eq=False)
class MouthFrame:
    """A mouth in the world, with its `origin` between the lips. The rows of `axes` are forward, left and up."""

    origin: Array
    axes: Array
    width: float


@dataclass(frozen=True, eq=False)
class Lips(MouthFrame):
    """A character's mouth on its `surface`.

    `points` are the character's points in the mouth's frame, in mm. `landmarks` and `contour` are sparse matrices that
    give places on the skin from them. The contour is the midline of the lips, and `is_upper` tells which lip each place
    is on. `is_skin` and `is_inner` mask the points of the face, and those of separate teeth and a separate tongue.
    """

    surface: Surface
    points: Array
    landmarks: csr_matrix
    contour: csr_matrix
    is_upper: Array
    is_skin: Array
    is_inner: Array

    @property
    def is_lower_teeth(self) -> Array:
        return np.asarray(self.is_inner & _within(self.points, LOWER_TEETH_MM))

    def gap(self, contour_offsets: Array | float = 0) -> Array:
        """Returns the (...,) gap in mm that is seen between the lips when their contour rises by (..., k) mm.

        It is negative where they overlap.
        """
        heights = self.contour @ self.points[:, 2] + contour_offsets
        return np.asarray(heights[..., self.is_upper].min(-1) - heights[..., ~self.is_upper].max(-1))

    def opening(self, effect: Effect) -> float:
        """Returns how far the effect parts the lips."""
        return float(self.gap(effect.contour) - self.gap())

    def offsets_of(self, motion: Motion) -> Array:
        """Returns the motion's (n, 3) offsets in the mouth's frame, in mm."""
        return motion.dense(len(self.points)) @ self.axes.T * (MOUTH_WIDTH_MM / self.width)

    def effect_of(self, motion: Motion) -> Effect:
        offsets = self.offsets_of(motion)
        moved, volumes = self.points[motion.vertices], motion.swept_volumes(self.surface)
        inner = offsets[motion.vertices[self.is_inner[motion.vertices]]]
        is_elsewhere = (moved[:, 2] > EYE_HEIGHT_MM) | (np.linalg.norm(moved, axis=1) > FACE_RADIUS_MM)
        teeth_drops = -offsets[self.is_lower_teeth, 2]
        return Effect(
            self.landmarks @ offsets,
            self.contour @ offsets[:, 2],
            float(volumes[is_elsewhere].sum() / (volumes.sum() or 1)),
            inner.sum(0) / max(len(inner), 1),
            float(np.median(teeth_drops)) if len(teeth_drops) else 0.0,
        )


def _within(points: Array, box: Array) -> Array:
    return np.asarray(((points > box[0]) & (points < box[1])).all(1))


@dataclass(frozen=True)
class _Places:
    """Places on a surface, each a mix of (k, j) `vertices` by (k, j) `weights`."""

    vertices: Array
    weights: Array

    def __getitem__(self, rows: Array | list[int]) -> "_Places":
        return _Places(self.vertices[rows], self.weights[rows])

    def of(self, values: Array) -> Array:
        """Interpolates (n, ...) values at the places."""
        return np.asarray(np.einsum("kj,kj...->k...", self.weights, values[self.vertices]))

    def matrix(self, count: int) -> csr_matrix:
        rows = np.arange(len(self.vertices)).repeat(self.vertices.shape[1])
        return csr_matrix((self.weights.ravel(), (rows, self.vertices.ravel())), (len(self.vertices), count))


def _section(points: Array, triangles: Array, side: float) -> _Places:
    """Returns where the plane y = `side` cuts the triangles' edges. Each two places in turn are a segment's ends."""
    is_left = points[triangles, 1] > side
    edges = triangles[is_left.any(1) & ~is_left.all(1)][:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    offsets = points[edges, 1] - side
    is_cut = (offsets[:, 0] > 0) != (offsets[:, 1] > 0)
    distances = np.abs(offsets[is_cut])
    return _Places(edges[is_cut], distances[:, ::-1] / distances.sum(1, keepdims=True))


def _profile(points: Array, triangles: Array, side: float, heights: Array, size: float) -> _Places:
    """Returns the places that are seen from the front at those `heights`, leaving out those deep in an open mouth."""
    section = _section(points, triangles, side)
    if not len(section.vertices):
        return section
    ends = section.of(points).reshape(-1, 2, 3)
    with np.errstate(divide="ignore", invalid="ignore"):
        along = (heights[:, None] - ends[:, 0, 2]) / (ends[:, 1, 2] - ends[:, 0, 2])
        depths = np.where((along >= 0) & (along <= 1), ends[:, 0, 0] + along * (ends[:, 1, 0] - ends[:, 0, 0]), -1e30)
    nearest, depth = depths.argmax(1), depths.max(1)
    rim = grey_closing(depth, round(CAVITY_HEIGHT / SAMPLE_STEP), mode="nearest")
    seen = np.flatnonzero((depth > -1e30) & (depth > rim - CAVITY_DEPTH * size))
    segments, along = nearest[seen], along[seen, nearest[seen]]
    shares = np.column_stack([1 - along, along]).repeat(2, 1)
    return _Places(section.vertices.reshape(-1, 4)[segments], section.weights.reshape(-1, 4)[segments] * shares)


def _seam(profile: _Places, drops: Array) -> tuple[int, float]:
    """Returns the number of the first place below the steepest rise of `drops` down the profile, and that jump."""
    if len(profile.vertices) <= JUMP_SAMPLES:
        return 0, 0.0
    along = profile.of(drops)
    jumps = along[JUMP_SAMPLES:] - along[:-JUMP_SAMPLES]
    first = int(jumps.argmax())
    return first + 1 + int(np.diff(along[first : first + JUMP_SAMPLES + 1]).argmax()), float(jumps[first])


def _mirror_plane(points: Array, offsets: Array, likely_axes: Array) -> tuple[Array, Array] | None:
    """Returns a point on the plane about which the moving points and their offsets are symmetric, and its normal."""
    lengths, tree = np.linalg.norm(offsets, axis=1), cKDTree(points)
    start = np.average(points, 0, lengths)
    principal = np.linalg.eigh(np.cov(points.T, aweights=lengths))[1].T
    some = slice(None, None, len(points) // 500 + 1)
    length, found = np.ptp(points @ principal[2]), []
    for normal in (*principal, *likely_axes):
        centre = start
        for _ in range(4):  # iterative closest point, between the points and their mirror image
            distances, twins = tree.query(points[some] - 2 * np.outer((points[some] - centre) @ normal, normal))
            across = points[some] - points[twins]
            normal = np.sign(across @ normal) @ across + 1e-12 * normal
            normal, centre = normal / np.linalg.norm(normal), (points[some] + points[twins]).mean(0) / 2
        mirrored = offsets[twins] - 2 * np.outer(offsets[twins] @ normal, normal)
        mismatch = np.linalg.norm(offsets[some] - mirrored, axis=1).mean() / lengths.mean()
        # A flat patch is also its own mirror image in its plane, and a lens in its long axis. Lips are widest sideways.
        if (width := np.ptp(points @ normal)) > 0.3 * length:
            error = distances.mean() / width + MAX_MIRROR_ERROR * (mismatch - 0.03 * width / length)
            found.append((error, centre, normal))
    error, centre, normal = min(found, key=lambda each: each[0], default=(np.inf, start, start))
    return (centre, normal) if error < MAX_MIRROR_ERROR else None


def _up(offsets: Array, left: Array, likely_axes: Array) -> Array:
    """Returns the likely axis that is most nearly against the motion, turned into the plane of symmetry."""
    direction = np.linalg.eigh(offsets.T @ offsets)[1][:, 2]
    along = offsets @ direction
    # Lips that part both ways do not tell up from down.
    sign = -along.sum() if abs(along.sum()) > 0.6 * np.abs(along).sum() else direction @ likely_axes[0] or -along.sum()
    direction = direction * np.sign(sign)
    candidates = np.vstack([likely_axes, -likely_axes, direction])
    candidates = candidates - np.outer(candidates @ left, left)
    scores = np.where(np.linalg.norm(candidates, axis=1) > 0.5, candidates @ direction, -1)
    scores[0] += UPRIGHT_BONUS
    scores[-1] = min(scores[-1], 0.6)  # The motion itself is the last resort, since a jaw swings back as it opens.
    return np.asarray(candidates[scores.argmax()] / np.linalg.norm(candidates[scores.argmax()]))


def _forward(surface: Surface, centre: Array, axis: Array, up: Array, size: float) -> Array:
    """Returns the direction along `axis` in which the mouth lies from the head around it."""
    offsets = surface.points - centre
    distances = np.where(offsets @ up > -0.5 * size, np.linalg.norm(offsets, axis=1), np.inf)
    is_head = distances <= max(2 * size, np.sort(distances)[min(MIN_HEAD_POINTS, np.isfinite(distances).sum()) - 1])
    behind = np.average(offsets[is_head], 0, surface.areas[is_head] + 1e-30) @ axis
    # A flat face looks along -Y, as Blender's characters do.
    return axis if behind < -1e-3 * size * axis[1] else -axis


def find_lips(surface: Surface, opening: Motion) -> Lips | None:
    """Returns the lips that the motion parts, or None if it parts none."""
    lengths = np.linalg.norm(opening.offsets, axis=1)
    is_moving = lengths > MOVING_FRACTION * lengths.max(initial=0)
    if is_moving.sum() < 4:
        return None
    moving, offsets = opening.vertices[is_moving], opening.offsets[is_moving]
    if (plane := _mirror_plane(surface.points[moving], offsets, surface.likely_axes)) is None:
        return None
    centre, left = plane
    if np.linalg.norm(offsets @ left) > 0.8 * np.linalg.norm(offsets):  # It widens or narrows, and opens nothing.
        return None
    up, size = _up(offsets, left, surface.likely_axes), float(np.ptp(surface.points[moving] @ left))
    is_near = np.isin(surface.islands, surface.islands[moving])
    is_near &= np.linalg.norm(surface.points - centre, axis=1) < 1.5 * size
    forward = _forward(surface, centre, np.cross(left, up), up, size)
    left = np.cross(up, forward)
    axes = np.array([forward, left, up])
    points, drops = (surface.points - centre) @ axes.T, -opening.dense(len(surface.points)) @ up
    triangles = surface.triangles[is_near[surface.triangles].any(1)]
    top, bottom = points[moving, 2].max() + 0.3 * size, points[moving, 2].min() - 0.1 * size
    heights, midline = np.arange(top, bottom, -SAMPLE_STEP * size), 1e-3 * size

    profile = _profile(points, triangles, midline, heights, size)
    below, jump = _seam(profile, drops)
    if jump < MIN_JUMP * lengths.max():
        return None
    # Teeth that show between the lips are islands of their own. The skin is the largest one around them.
    around = np.unique(surface.islands[profile.vertices[max(below - 50, 0) : below + 50, 0]])
    areas = np.bincount(surface.islands, surface.areas)[around]
    is_skin = surface.islands == around[areas.argmax()]
    triangles = triangles[is_skin[triangles[:, 0]]]
    profile = _profile(points, triangles, midline, heights, size)
    below, jump = _seam(profile, drops)
    if jump < MIN_JUMP * lengths.max():
        return None
    edges = profile[[below - 1, below]].of(points)
    corners = [_corner(points, triangles, drops, edges[:, 2].mean(), jump, sign * size) for sign in (1, -1)]
    width = float(corners[0].of(points)[0, 1] - corners[1].of(points)[0, 1])
    if not MIN_MOUTH_WIDTH * size < width < 1.05 * size:
        return None

    origin, scale = np.array([edges[:, 0].min(), 0, edges[:, 2].mean()]), MOUTH_WIDTH_MM / width
    section, half_gap = _section(points, triangles, midline), np.ptp(edges[:, 2]) * scale / 2
    points = (points - origin) * scale
    wanted = np.array([half_gap + LIP_HEIGHT_MM, -half_gap - LIP_HEIGHT_MM, -half_gap - CHIN_DEPTH_MM])
    upper, lower, chin = (profile[[n]] for n in np.abs(profile.of(points)[:, 2] - wanted[:, None]).argmin(1))
    contour, is_upper = _contour(section, upper, lower, points, drops, half_gap)
    return Lips(
        centre + origin @ axes,
        axes,
        width,
        surface,
        points,
        vstack([each.matrix(len(points)) for each in (upper, lower, *corners, chin)], "csr"),
        contour,
        is_upper,
        is_skin,
        ~np.isin(surface.islands, surface.islands[is_skin | ~_within(points, CAVITY_MM)]),
    )


def _corner(points: Array, triangles: Array, drops: Array, height: float, jump: float, reach: float) -> _Places:
    """Follows the seam from the midline towards `reach`, and returns where the lips cease to part."""
    size, corner = abs(reach), _Places(np.zeros((0, 4), int), np.zeros((0, 4)))
    for side in np.arange(0.001, 0.7, 0.01) * reach:
        profile = _profile(points, triangles, side, height - np.arange(-0.15, 0.15, SAMPLE_STEP) * size, size)
        below, here = _seam(profile, drops)
        if here < CORNER_JUMP * jump and len(corner.vertices):
            break
        pair = profile[[below - 1, below]]
        corner = _Places(pair.vertices.reshape(1, -1), pair.weights.reshape(1, -1) / 2)
        height = corner.of(points)[0, 2]
    return corner


def _contour(
    section: _Places, upper: _Places, lower: _Places, points: Array, drops: Array, half_gap: float
) -> tuple[csr_matrix, Array]:
    """Returns the places of the midline section that can bound the gap between the lips, and which are on the upper."""
    places, upper_drop, lower_drop = section.of(points), upper.of(drops)[0], lower.of(drops)[0]
    share = (section.of(drops) - upper_drop) / (lower_drop - upper_drop)
    is_near = (np.abs(places[:, 2]) < half_gap + CONTOUR_HEIGHT_MM) & (places[:, 0] > -CONTOUR_DEPTH_MM)
    kept = np.flatnonzero(is_near & (np.abs(share - 0.5) > 0.15))
    matrix = vstack([each.matrix(len(points)) for each in (upper, lower, section[kept])], "csr")
    return matrix, np.r_[True, False, share[kept] < 0.5]
