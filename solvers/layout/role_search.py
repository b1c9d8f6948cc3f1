"""Finding the roles and the pose together, whatever the order, orientation and size of the data.

Any three coils, supposed to be three usual sites, fix a pose. The most promising of all such poses are refined
by turns of optimal assignment and refitting, and ranked by position, motion and how coils move together.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ...core.orientation import unit
from ...core.recording import Array
from ...core.roles import JAW, LATERAL_TONGUE, MIDLINE_TONGUE, REFERENCES, ROLES, other_side, side
from .coil_sites import SITES, STILL_MM
from .head_pose import Cloud, Evidence, Pose, degrees_between, rotation_onto, surprise

MEANS = np.array([SITES[role].position for role in ROLES], float)
SPREADS = np.array([SITES[role].spread for role in ROLES], float)
MOTIONS = np.array([SITES[role].motion for role in ROLES])
RARITIES = np.array([SITES[role].rarity for role in ROLES])
SIDED = np.array([side(role) != 0 for role in ROLES])
STILL = np.array([role in REFERENCES for role in ROLES])
SEED_ROLES = (
    ("upper_lip", "lower_lip", "tongue_blade"),
    ("jaw", "upper_lip", "tongue_dorsum"),
    ("lower_lip", "tongue_tip", "tongue_dorsum"),
    ("jaw", "tongue_tip", "tongue_blade"),
)
SEED_COILS, SEEDS_REFINED = 13, 40
MOTION_SPREAD = 0.5  # of its logarithm
COST_OF_NO_ROLE = 13.0
CLEARLY_BETTER = COST_OF_NO_ROLE  # as much as explaining one more coil
PAIRED = 3.0  # a coil on one side makes its twin on the other likely
UP_IS_POSITIVE = 1.5  # most files have +y or +z up, which settles a close call
FORBIDDEN = 1e6
JAW_PATH = unit(np.array([0.5, 0, 0.87]))


@dataclass(frozen=True, eq=False)
class Hypothesis:
    roles: dict[str, int]
    pose: Pose
    cost: float


@dataclass(frozen=True, eq=False)
class Search:
    """`penalties` (coils, roles + 1) is what names and the user say against each role; the last column, none.

    `scale` is the expected mm a unit, and `scale_spread` the doubt in its logarithm. If `upright`, the file's
    axes are known to be roughly the head's.
    """

    cloud: Cloud
    penalties: Array
    scale: float
    scale_spread: float
    upright: bool

    def from_names(self, roles: dict[str, int]) -> list[Hypothesis]:
        """Refines the pose that three or more named coils give."""
        points, targets = self.cloud.centres[list(roles.values())], MEANS[[ROLES.index(role) for role in roles]]
        if self.cloud.planar:
            targets = targets * [1, 0, 1]
        rotation = np.eye(3) if self.upright else rotation_onto(points, targets)
        return self._ranked([Pose(rotation, targets.mean(0) - self.scale * rotation @ points.mean(0), self.scale)])

    def from_geometry(self) -> list[Hypothesis]:
        seeds = self._seeds()
        promise = np.concatenate(
            [self._promise(*(part[i : i + 1000] for part in seeds)) for i in range(0, len(seeds[0]), 1000)]
        )
        best = np.argsort(promise, kind="stable")[:SEEDS_REFINED]
        return self._ranked([Pose(seeds[0][i], seeds[1][i], float(seeds[2][i])) for i in best])

    def from_axes(self, rotations: Array) -> list[Hypothesis]:
        """For coils too few to fix a pose: tries the given rotations, the first being preferred."""
        middle = np.median(self.cloud.centres, 0)
        found = []
        for rank, rotation in enumerate(rotations):
            pose = Pose(rotation, MEANS[1] - self.scale * rotation @ middle, self.scale)
            if roles := self._assign(self._costs(pose)):
                hypothesis = self._judge(roles, pose, turns=())
                found.append(Hypothesis(roles, hypothesis.pose, hypothesis.cost + 4 * bool(rank)))
        return sorted(found, key=lambda hypothesis: hypothesis.cost)

    def rivals(self, best: Hypothesis, doubted: list[int]) -> list[Hypothesis]:
        """For each doubted coil, the best hypothesis that gives it another role."""
        costs, found = self._costs(best.pose), []
        if best.roles.keys() >= {"upper_lip", "lower_lip"}:
            swapped = {"upper_lip": best.roles["lower_lip"], "lower_lip": best.roles["upper_lip"]}
            found += [self._judge(best.roles | swapped, best.pose)] if swapped["upper_lip"] in doubted else []
        for role, index in best.roles.items():
            if index in doubted:
                banned = costs.copy()
                banned[index, ROLES.index(role)] = FORBIDDEN
                if roles := self._assign(banned):
                    found.append(self._judge(roles, best.pose))
        return found

    def without_names(self, best: Hypothesis) -> dict[int, str]:
        """The coils' roles by geometry and motion alone, if these fit clearly better than the best that names allow."""
        unnamed = replace(self, penalties=np.zeros_like(self.penalties))
        found = unnamed.from_geometry()
        if not found or unnamed._judge(best.roles, best.pose).cost - found[0].cost < CLEARLY_BETTER:
            return {}
        return {index: role for role, index in found[0].roles.items()}

    def _ranked(self, poses: list[Pose]) -> list[Hypothesis]:
        seen: dict[tuple[tuple[str, int], ...], Hypothesis] = {}
        for pose in poses:
            for _ in range(4):
                roles = self._assign(self._costs(pose))
                key = tuple(sorted(roles.items()))
                if not roles or (key in seen and degrees_between(seen[key].pose.rotation, pose.rotation) < 60):
                    break
                judged = self._judge(roles, pose)
                pose = judged.pose
                seen[key] = min(judged, seen.get(key, judged), key=lambda hypothesis: hypothesis.cost)
        return sorted(seen.values(), key=lambda hypothesis: hypothesis.cost)

    def _seeds(self) -> tuple[Array, Array, Array]:
        centres = self.cloud.centres
        # The mouth is where the coils are densest.
        distances = np.sort(np.linalg.norm(centres[:, None] - centres, axis=2), 1)[:, :5].sum(1)
        triples = np.array(list(itertools.permutations(np.argsort(distances)[:SEED_COILS], 3)))
        frames, sizes, middles = _triangles(centres[triples])
        parts = []
        for roles in SEED_ROLES:
            frame, size, middle = _triangles(MEANS[[ROLES.index(role) for role in roles]][None])
            rotations = frame.transpose(0, 2, 1) @ frames
            scales = np.clip(size / sizes, *(self.scale * np.exp(np.array([-2, 2]) * self.scale_spread)))
            parts.append((rotations, middle - scales[:, None] * np.einsum("sij,sj->si", rotations, middles), scales))
        rotations, shifts, scales = (np.concatenate(part) for part in zip(*parts, strict=True))
        return rotations, shifts, scales

    def _promise(self, rotations: Array, shifts: Array, scales: Array) -> Array:
        points = np.einsum("sij,cj->sci", rotations * scales[:, None, None], self.cloud.centres) + shifts[:, None]
        # A seed is rough, so judge it leniently.
        costs = self._misplacement(points, slack=1.3) + self._priors(self.scale)
        by_coil = np.minimum(costs.min(2), COST_OF_NO_ROLE + self.penalties[:, -1]).sum(1)
        by_role = np.minimum(costs.min(1) - COST_OF_NO_ROLE, 0).sum(1)
        tilted = self.upright & (np.einsum("sii->s", rotations) < 2)
        degenerate = np.linalg.det(rotations) < 0.5
        return np.asarray(by_coil + by_role / 2 + FORBIDDEN * (tilted | degenerate))

    def _misplacement(self, points: Array, slack: float = 1) -> Array:
        axes = (0, 2) if self.cloud.planar else (0, 1, 2)
        return np.sum([surprise((points[..., None, a] - MEANS[:, a]) / (SPREADS[:, a] * slack)) for a in axes], 0)

    def _priors(self, scale: float) -> Array:
        """(coils, roles): the part of the cost that does not depend on where the pose puts a coil."""
        costs = self.penalties[:, :-1] + RARITIES + np.log(SPREADS).sum(1) + 3 * SIDED * self.cloud.planar
        if self.cloud.speaks:
            motion = np.log(np.maximum(self.cloud.motion * scale, STILL_MM)[:, None] / MOTIONS) / MOTION_SPREAD
            # A whole speaker may move little, but a coil that does not move at all is no articulator.
            costs = costs + np.where(STILL | (motion < 0), motion**2 / 2, surprise(motion))
        return np.asarray(costs)

    def _costs(self, pose: Pose) -> Array:
        return self._misplacement(pose.apply(self.cloud.centres)) + self._priors(pose.scale)

    def _assign(self, costs: Array) -> dict[str, int]:
        from scipy.optimize import linear_sum_assignment

        unassigned = np.repeat(COST_OF_NO_ROLE + self.penalties[:, -1:], len(costs), 1)
        coils, columns = linear_sum_assignment(np.hstack([costs, unassigned]))
        return {ROLES[column]: int(coil) for coil, column in zip(coils, columns, strict=True) if column < len(ROLES)}

    def _judge(self, roles: dict[str, int], start: Pose, turns: tuple[int, ...] = (0, 1, 2)) -> Hypothesis:
        pose, cost = Evidence.of(self.cloud, roles).fit(start, self.scale, self.scale_spread, turns)
        priors = self._priors(pose.scale)
        cost += sum(priors[index, ROLES.index(role)] for role, index in roles.items())
        cost += sum(COST_OF_NO_ROLE + self.penalties[i, -1] for i in range(len(priors)) if i not in roles.values())
        # Without this change of variables, shrinking the data would make any guess fit.
        cost -= (3 - self.cloud.planar) * (len(roles) - 1) * np.log(pose.scale / self.scale)
        if roles.keys() >= {"upper_lip", "lower_lip"}:
            upper, lower = pose.apply(self.cloud.centres[[roles["upper_lip"], roles["lower_lip"]]])
            jaw = pose.apply(self.cloud.centres[roles["jaw"]]) if "jaw" in roles else lower
            cost += 30 * (upper[2] < max(lower[2], jaw[2]))
        cost -= UP_IS_POSITIVE * (pose.rotation[2, 1:].max() > 0.8)
        cost += 30 * (self.upright and np.trace(pose.rotation) < 1.8)
        cost += 4 * (not roles.keys().isdisjoint(LATERAL_TONGUE) and len(roles.keys() & MIDLINE_TONGUE) < 2)
        cost -= PAIRED * sum(side(role) > 0 and other_side(role) in roles for role in roles if role not in JAW)
        return Hypothesis(roles, pose, float(cost + (self._coordination(roles, pose) if self.cloud.speaks else 0)))

    def _coordination(self, roles: dict[str, int], pose: Pose) -> float:
        """The jaw is rigid and swings on a line, the lower lip rides on it, and the tongue moves as one."""
        offsets = self.cloud.offsets

        def together(first: str, second: str) -> float:
            a, b = offsets[roles[first]], offsets[roles[second]]
            return float(np.vdot(a, b) / (np.sqrt(np.vdot(a, a) * np.vdot(b, b)) + 1e-30))

        cost = 0.0
        jaws = [role for role in JAW if role in roles]
        for role in (*jaws, *({"lower_lip"} & roles.keys())):
            covariance, path = self.cloud.covariances[roles[role]], pose.rotation.T @ JAW_PATH
            cost += 6 * (0.65 - path @ covariance @ path / (np.trace(covariance) + 1e-30))
        for first, second in itertools.combinations(jaws, 2):
            apart = self.cloud.centres[roles[first]] - self.cloud.centres[roles[second]]
            stretch = np.linalg.norm(apart + offsets[roles[first]] - offsets[roles[second]], axis=1).std() * pose.scale
            cost += 3 * np.log(max(stretch, 0.25) / 0.6)
        if jaws and "lower_lip" in roles:
            cost += 6 * (0.6 - together(jaws[0], "lower_lip"))
        if roles.keys() >= {"upper_lip", "lower_lip"}:
            cost += 8 * max(0, together("upper_lip", "lower_lip") - 0.45)
        midline = [role for role in MIDLINE_TONGUE if role in roles]
        # What tells up from down: the upper lip moves less than what rides on the jaw, and not with the tongue.
        if lower := next((role for role in ("lower_lip", *jaws) if role in roles), None):
            if "upper_lip" in roles:
                upper, below = self.cloud.motion[[roles["upper_lip"], roles[lower]]] + 1e-30
                cost += 3 * np.clip(np.log(upper / below) + 0.4, -0.6, 1.5)
            if midline:
                cost += 3 * (0.3 - together(lower, midline[0]))
        for first, second in itertools.pairwise(midline):
            cost += 4 * (0.55 - together(first, second))
        return float(cost)


def _triangles(corners: Array) -> tuple[Array, Array, Array]:
    """For (n, 3, 3) corners: each triangle's own axes (rows), size and centre."""
    middles = corners.mean(1)
    first = unit(corners[:, 2] - (corners[:, 0] + corners[:, 1]) / 2)
    normal = unit(np.cross(first, corners[:, 0] - corners[:, 1]))
    sizes = np.linalg.norm(corners - middles[:, None], axis=(1, 2))
    return np.stack([first, normal, np.cross(first, normal)], 1), np.maximum(sizes, 1e-30), middles
