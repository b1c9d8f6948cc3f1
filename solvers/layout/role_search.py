"""Finding the roles and the pose together, whatever the order, orientation and size of the data.

Any three coils, supposed to be three usual sites, fix a pose. The most promising of all such seed poses are refined by
alternating optimal assignment (the problem of the Hungarian method, solved by SciPy) with refitting the pose. The
results are ranked by position, motion and how the coils move together. Costs are negative log likelihoods.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ...core.orientation import unit
from ...core.recording import Array
from ...core.roles import JAW, LATERAL_TONGUE, MIDLINE_TONGUE, REFERENCES, ROLES, other_side, side
from ..geometry.transforms import degrees_between, procrustes_rotation
from .assignment import assign_rows
from .coil_sites import REFERENCE_MOTION_MM, SITES
from .head_pose import CoilStatistics, Pose, PoseObservations, student_t_cost

SITE_MEANS_MM = np.array([SITES[role].position for role in ROLES], float)
SITE_SPREADS_MM = np.array([SITES[role].spread for role in ROLES], float)
SITE_MOTIONS_MM = np.array([SITES[role].motion for role in ROLES])
RARITIES = np.array([SITES[role].rarity for role in ROLES])
IS_LATERAL = np.array([side(role) != 0 for role in ROLES])
IS_REFERENCE = np.array([role in REFERENCES for role in ROLES])
SEED_ROLES = (
    ("upper_lip", "lower_lip", "tongue_blade"),
    ("jaw", "upper_lip", "tongue_dorsum"),
    ("lower_lip", "tongue_tip", "tongue_dorsum"),
    ("jaw", "tongue_tip", "tongue_blade"),
)
MAX_SEED_COILS, MAX_REFINED_SEEDS = 13, 40
LOG_MOTION_SPREAD = 0.5  # of its logarithm
COST_OF_NO_ROLE = 13.0
# Names are doubted only if ignoring them gains as much as explaining one more coil.
MIN_GAIN_TO_DOUBT_NAMES = COST_OF_NO_ROLE
# No such gain is sought if every coil has the role that suits it best anyway, and they fit as well as this.
TRUSTED_COST_PER_COIL = 4.0
# A coil on one side makes its twin on the other likely.
PAIR_BONUS = 3.0
# Most files have +y or +z up, which settles a close call.
POSITIVE_UP_BONUS = 1.5
FORBIDDEN_COST = 1e6
JAW_CLOSING_DIRECTION = unit(np.array([0.5, 0, 0.87]))


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """An assignment of roles to coil indices, with the pose that fits it and its cost."""

    roles: dict[str, int]
    pose: Pose
    cost: float


@dataclass(frozen=True, eq=False)
class RoleSearch:
    """The search for the roles of one recording's coils.

    `penalties` is (coils, roles + 1): the cost that names and the user add to each role, and in the last column to
    having none. `scale` is the expected mm per unit, and `scale_spread` is the standard deviation of its logarithm. If
    `upright` is set, the file's axes are known to be roughly the head's.
    """

    stats: CoilStatistics
    penalties: Array
    scale: float
    scale_spread: float
    upright: bool

    def from_names(self, roles: dict[str, int]) -> list[Hypothesis]:
        """Refines the pose that three or more named coils give."""
        points, targets = self.stats.centres[list(roles.values())], SITE_MEANS_MM[[ROLES.index(role) for role in roles]]
        if self.stats.planar:
            targets = targets * [1, 0, 1]
        rotation = np.eye(3) if self.upright else procrustes_rotation(points, targets)
        return self._refine([Pose(rotation, targets.mean(0) - self.scale * rotation @ points.mean(0), self.scale)])

    def from_geometry(self) -> list[Hypothesis]:
        """Refines the most promising seed poses, and returns the hypotheses with the best first."""
        seeds = self._seeds()
        seed_costs = np.concatenate(
            [self._seed_costs(*(part[i : i + 1000] for part in seeds)) for i in range(0, len(seeds[0]), 1000)]
        )
        best = np.argsort(seed_costs, kind="stable")[:MAX_REFINED_SEEDS]
        return self._refine([Pose(seeds[0][i], seeds[1][i], float(seeds[2][i])) for i in best])

    def from_axes(self, rotations: Array) -> list[Hypothesis]:
        """Tries the given (n, 3, 3) rotations and prefers the first. This is for coils too few to fix a pose."""
        middle = np.median(self.stats.centres, 0)
        hypotheses = []
        for rank, rotation in enumerate(rotations):
            pose = Pose(rotation, SITE_MEANS_MM[1] - self.scale * rotation @ middle, self.scale)
            if roles := self._assign(self._costs(pose)):
                hypothesis = self._fit_hypothesis(roles, pose, rotation_axes=())
                hypotheses.append(Hypothesis(roles, hypothesis.pose, hypothesis.cost + 4 * bool(rank)))
        return sorted(hypotheses, key=lambda hypothesis: hypothesis.cost)

    def alternatives(self, best: Hypothesis, doubted: list[int]) -> list[Hypothesis]:
        """Returns, for each doubted coil, the best hypothesis that gives it another role."""
        costs, hypotheses = self._costs(best.pose), []
        if best.roles.keys() >= {"upper_lip", "lower_lip"}:
            swapped = {"upper_lip": best.roles["lower_lip"], "lower_lip": best.roles["upper_lip"]}
            hypotheses += (
                [self._fit_hypothesis(best.roles | swapped, best.pose)] if swapped["upper_lip"] in doubted else []
            )
        for role, index in best.roles.items():
            if index in doubted:
                banned = costs.copy()
                banned[index, ROLES.index(role)] = FORBIDDEN_COST
                if roles := self._assign(banned):
                    hypotheses.append(self._fit_hypothesis(roles, best.pose))
        return hypotheses

    def roles_without_names(self, best: Hypothesis) -> dict[int, str]:
        """Returns the roles that geometry and motion alone give the coils, if they fit clearly better than `best`."""
        unnamed = replace(self, penalties=np.zeros_like(self.penalties))
        cost = unnamed._fit_hypothesis(best.roles, best.pose).cost
        is_stable = unnamed._assign(unnamed._costs(best.pose)) == best.roles and len(best.roles) == len(self.penalties)
        hypotheses = [] if is_stable and cost < TRUSTED_COST_PER_COIL * len(best.roles) else unnamed.from_geometry()
        if not hypotheses or cost - hypotheses[0].cost < MIN_GAIN_TO_DOUBT_NAMES:
            return {}
        return {index: role for role, index in hypotheses[0].roles.items()}

    def _refine(self, poses: list[Pose]) -> list[Hypothesis]:
        """Alternates assignment and pose fitting from each pose, and returns the distinct results, the best first."""
        seen: dict[tuple[tuple[str, int], ...], Hypothesis] = {}
        for pose in poses:
            for _ in range(4):
                roles = self._assign(self._costs(pose))
                key = tuple(sorted(roles.items()))
                if not roles or (key in seen and degrees_between(seen[key].pose.rotation, pose.rotation) < 60):
                    break
                fitted = self._fit_hypothesis(roles, pose)
                pose = fitted.pose
                seen[key] = min(fitted, seen.get(key, fitted), key=lambda hypothesis: hypothesis.cost)
        return sorted(seen.values(), key=lambda hypothesis: hypothesis.cost)

    def _seeds(self) -> tuple[Array, Array, Array]:
        """Returns the rotations, shifts and scales that map each triple of coils onto each triple in SEED_ROLES."""
        centres = self.stats.centres
        # The mouth is where the coils are densest.
        distances = np.sort(np.linalg.norm(centres[:, None] - centres, axis=2), 1)[:, :5].sum(1)
        triples = np.array(list(itertools.permutations(np.argsort(distances)[:MAX_SEED_COILS], 3)))
        frames, sizes, middles = _triangle_frames(centres[triples])
        parts = []
        for roles in SEED_ROLES:
            frame, size, middle = _triangle_frames(SITE_MEANS_MM[[ROLES.index(role) for role in roles]][None])
            rotations = frame.transpose(0, 2, 1) @ frames
            scales = np.clip(size / sizes, *(self.scale * np.exp(np.array([-2, 2]) * self.scale_spread)))
            parts.append((rotations, middle - scales[:, None] * np.einsum("sij,sj->si", rotations, middles), scales))
        rotations, shifts, scales = (np.concatenate(part) for part in zip(*parts, strict=True))
        return rotations, shifts, scales

    def _seed_costs(self, rotations: Array, shifts: Array, scales: Array) -> Array:
        """Returns a quick cost for each seed, from nearest sites instead of a one-to-one assignment."""
        points = np.einsum("sij,cj->sci", rotations * scales[:, None, None], self.stats.centres) + shifts[:, None]
        # A seed is rough, so judge it leniently.
        costs = self._position_costs(points, slack=1.3) + self._prior_costs(self.scale)
        by_coil = np.minimum(costs.min(2), COST_OF_NO_ROLE + self.penalties[:, -1]).sum(1)
        by_role = np.minimum(costs.min(1) - COST_OF_NO_ROLE, 0).sum(1)
        tilted = self.upright & (np.einsum("sii->s", rotations) < 2)
        degenerate = np.linalg.det(rotations) < 0.5
        return np.asarray(by_coil + by_role / 2 + FORBIDDEN_COST * (tilted | degenerate))

    def _position_costs(self, points: Array, slack: float = 1) -> Array:
        axes = (0, 2) if self.stats.planar else (0, 1, 2)
        return np.sum(
            [
                student_t_cost((points[..., None, a] - SITE_MEANS_MM[:, a]) / (SITE_SPREADS_MM[:, a] * slack))
                for a in axes
            ],
            0,
        )

    def _prior_costs(self, scale: float) -> Array:
        """Returns the (coils, roles) part of the cost that does not depend on where the pose puts a coil."""
        costs = self.penalties[:, :-1] + RARITIES + np.log(SITE_SPREADS_MM).sum(1) + 3 * IS_LATERAL * self.stats.planar
        if self.stats.has_speech_motion:
            motion = (
                np.log(np.maximum(self.stats.motion * scale, REFERENCE_MOTION_MM)[:, None] / SITE_MOTIONS_MM)
                / LOG_MOTION_SPREAD
            )
            # A whole speaker may move little, but a coil that does not move at all is no articulator.
            costs = costs + np.where(IS_REFERENCE | (motion < 0), motion**2 / 2, student_t_cost(motion))
        return np.asarray(costs)

    def _costs(self, pose: Pose) -> Array:
        return self._position_costs(pose.apply(self.stats.centres)) + self._prior_costs(pose.scale)

    def _assign(self, costs: Array) -> dict[str, int]:
        """Solves the linear assignment problem for (coils, roles) costs. Extra columns let any coil have no role."""
        unassigned = COST_OF_NO_ROLE + self.penalties[:, -1:]
        columns = assign_rows(np.hstack([costs, np.where(np.eye(len(costs), dtype=bool), unassigned, np.inf)]))
        return {ROLES[column]: coil for coil, column in enumerate(columns) if column < len(ROLES)}

    def _fit_hypothesis(
        self, roles: dict[str, int], start: Pose, rotation_axes: tuple[int, ...] = (0, 1, 2)
    ) -> Hypothesis:
        """Fits the pose to the roles, and adds up the cost, with penalties for an implausible anatomy."""
        pose, cost = PoseObservations.of(self.stats, roles).fit(start, self.scale, self.scale_spread, rotation_axes)
        priors = self._prior_costs(pose.scale)
        cost += sum(priors[index, ROLES.index(role)] for role, index in roles.items())
        cost += sum(COST_OF_NO_ROLE + self.penalties[i, -1] for i in range(len(priors)) if i not in roles.values())
        # Without this change of variables, shrinking the data would make any guess fit.
        cost -= (3 - self.stats.planar) * (len(roles) - 1) * np.log(pose.scale / self.scale)
        if roles.keys() >= {"upper_lip", "lower_lip"}:
            upper, lower = pose.apply(self.stats.centres[[roles["upper_lip"], roles["lower_lip"]]])
            jaw = pose.apply(self.stats.centres[roles["jaw"]]) if "jaw" in roles else lower
            cost += 30 * (upper[2] < max(lower[2], jaw[2]))
        cost -= POSITIVE_UP_BONUS * (pose.rotation[2, 1:].max() > 0.8)
        cost += 30 * (self.upright and np.trace(pose.rotation) < 1.8)
        cost += 4 * (not roles.keys().isdisjoint(LATERAL_TONGUE) and len(roles.keys() & MIDLINE_TONGUE) < 2)
        cost -= PAIR_BONUS * sum(side(role) > 0 and other_side(role) in roles for role in roles if role not in JAW)
        return Hypothesis(
            roles, pose, float(cost + (self._coordination_cost(roles, pose) if self.stats.has_speech_motion else 0))
        )

    def _coordination_cost(self, roles: dict[str, int], pose: Pose) -> float:
        """Returns the cost of how the coils move together.

        The jaw is rigid and swings along a line, the lower lip rides on it, and the tongue moves as one.
        """
        offsets = self.stats.offsets

        def correlation(first: str, second: str) -> float:
            a, b = offsets[roles[first]], offsets[roles[second]]
            return float(np.vdot(a, b) / (np.sqrt(np.vdot(a, a) * np.vdot(b, b)) + 1e-30))

        cost = 0.0
        jaws = [role for role in JAW if role in roles]
        for role in (*jaws, *({"lower_lip"} & roles.keys())):
            covariance, path = self.stats.covariances[roles[role]], pose.rotation.T @ JAW_CLOSING_DIRECTION
            cost += 6 * (0.65 - path @ covariance @ path / (np.trace(covariance) + 1e-30))
        for first, second in itertools.combinations(jaws, 2):
            separation = self.stats.centres[roles[first]] - self.stats.centres[roles[second]]
            stretch = (
                np.linalg.norm(separation + offsets[roles[first]] - offsets[roles[second]], axis=1).std() * pose.scale
            )
            cost += 3 * np.log(max(stretch, 0.25) / 0.6)
        if jaws and "lower_lip" in roles:
            cost += 6 * (0.6 - correlation(jaws[0], "lower_lip"))
        if roles.keys() >= {"upper_lip", "lower_lip"}:
            cost += 8 * max(0, correlation("upper_lip", "lower_lip") - 0.45)
        midline = [role for role in MIDLINE_TONGUE if role in roles]
        # This tells up from down: the upper lip moves less than what rides on the jaw, and not with the tongue.
        if lower := next((role for role in ("lower_lip", *jaws) if role in roles), None):
            if "upper_lip" in roles:
                upper, below = self.stats.motion[[roles["upper_lip"], roles[lower]]] + 1e-30
                cost += 3 * np.clip(np.log(upper / below) + 0.4, -0.6, 1.5)
            if midline:
                cost += 3 * (0.3 - correlation(lower, midline[0]))
        for first, second in itertools.pairwise(midline):
            cost += 4 * (0.55 - correlation(first, second))
        return float(cost)


def _triangle_frames(corners: Array) -> tuple[Array, Array, Array]:
    """Returns the local axes (as rows), the size and the centroid of each triangle of (n, 3, 3) corners."""
    centroids = corners.mean(1)
    first = unit(corners[:, 2] - (corners[:, 0] + corners[:, 1]) / 2)
    normal = unit(np.cross(first, corners[:, 0] - corners[:, 1]))
    sizes = np.linalg.norm(corners - centroids[:, None], axis=(1, 2))
    return np.stack([first, normal, np.cross(first, normal)], 1), np.maximum(sizes, 1e-30), centroids
