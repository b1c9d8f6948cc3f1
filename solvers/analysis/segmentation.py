"""Deformation segmentation, which finds the parts of a body that move as one (Yang et al. 2013, section 5).

Throughout, `labels` is (tets,) and gives each tetrahedron's partition, counted from 0. A seed is the index of a
tetrahedron, and a ring is the layer of tetrahedra that share a face with a partition.
"""

from dataclasses import dataclass

import numpy as np

from ...core.progress import Work, as_part
from ...core.recording import Array
from ...core.solid import TetMesh
from .approximation import Approximation, RigidModes

TARGET_ERROR_FRACTION = 0.05  # of a single partition's error; automatic seeding stops below it (section 5.3)
MAX_ERROR_RATIO = 0.99  # automatic seeding also stops if one more part leaves more of the error than this
MAX_AUTOMATIC_PARTS = 12
RECENTRINGS = 2  # how often the seeds are moved to the centres of their parts and grown again
# A part must have this fraction of the parts' mean volume, and at least this volume.
MIN_VOLUME_FRACTION, MIN_VOLUME_MM3 = 0.03, 100.0
KEPT_VARIANCE_FRACTION, MAX_FIELDS = 0.9995, 16  # of a sequence's principal displacement fields
RIGID_PASSES, CONSTRAINT_PASSES = 25, 2  # of the adjustment of the interfaces
MAX_DETOUR_TETS = 80  # how many elements are searched to show that a part stays connected


@dataclass(frozen=True, eq=False)
class Segmentation:
    """`curve` is the global error of equation 15 for each number of parts that was tried, before adjustment.
    `merged` is the number of parts that were too small, and were joined to a neighbour."""

    labels: Array
    curve: dict[int, float]
    merged: int


def principal_fields(frames: Array, energies: Array) -> Array:
    """Reduces (frames, 3, nodes) displacements to (nodes, 3, k) principal fields, by an energy-weighted SVD.

    The fields' squared errors sum to the energy-weighted mean of the frames' (equation 5), except for the variance that
    is cut off.
    """
    rows = frames.reshape(len(frames), -1) * np.sqrt(energies / energies.sum())[:, None]
    values, vectors = (part[..., ::-1] for part in np.linalg.eigh(rows @ rows.T))
    count = min(int(np.searchsorted(np.cumsum(values) / values.sum(), KEPT_VARIANCE_FRACTION)) + 1, MAX_FIELDS)
    return np.ascontiguousarray((vectors[:, :count].T @ rows).reshape(count, 3, -1).T)


class Segmenter:
    """Partitions a solid by greedy region growing, so that `approximation` fits the (nodes, 3, k) `target` deformation
    in each part."""

    def __init__(self, solid: TetMesh, target: Array, approximation: Approximation) -> None:
        self.solid, self.target, self.approximation = solid, target, approximation
        self.centres = solid.nodes[solid.tets].mean(1)
        pairs = np.concatenate([solid.neighbours, solid.neighbours[:, ::-1]])
        pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
        # A tetrahedron stands in for its own missing neighbours.
        self.face_neighbours = np.repeat(np.arange(len(solid.tets))[:, None], 4, 1)
        slots = np.arange(len(pairs)) - np.searchsorted(pairs[:, 0], pairs[:, 0])
        self.face_neighbours[pairs[:, 0], slots] = pairs[:, 1]

    def node_counts(self, tets: Array) -> Array:
        """Returns how many of those tetrahedra meet at each node."""
        return np.bincount(self.solid.tets[tets].ravel(), minlength=len(self.solid.nodes))

    def misfits(self, labels: Array) -> Array:
        """Returns each partition's summed squared error, in mm2."""
        return np.array(
            [self.approximation.misfit(self.node_counts(labels == part)) for part in range(labels.max() + 1)]
        )

    def error(self, labels: Array) -> float:
        """Returns the global error of equation 15. A node on an interface counts once for each side."""
        return float(self.misfits(labels).sum() / self.solid.volumes.sum())

    def element_errors(self, labels: Array) -> Array:
        """Returns each element's squared error in mm2, which is the numerator of equation 14."""
        errors = np.zeros(len(labels))
        for part in range(labels.max() + 1):
            residuals = self.approximation.residuals(self.node_counts(labels == part), self.target)
            errors[labels == part] = (residuals**2).sum((1, 2))[self.solid.tets[labels == part]].sum(1)
        return errors

    def min_part_volume(self, parts: int) -> float:
        """Returns the volume in mm3 below which one of that many parts is too small to count."""
        return max(MIN_VOLUME_FRACTION * float(self.solid.volumes.sum()) / parts, MIN_VOLUME_MM3)

    def _count_undersized(self, labels: Array) -> int:
        """Returns the number of parts that are too small."""
        volumes = np.bincount(labels, self.solid.volumes)
        return int((volumes < self.min_part_volume(len(volumes))).sum())

    def _grow_cores(self, seeds: list[int], volume: float) -> Array:
        """Returns labels in which the seeds have taken rings in turn, each until it has `volume` in mm3 or is enclosed.
        Elements that no seed has taken are -1."""
        labels = np.full(len(self.face_neighbours), -1)
        labels[seeds] = range(len(seeds))
        sizes, fronts = self.solid.volumes[seeds].copy(), [np.array([seed]) for seed in seeds]
        while growing := [part for part, front in enumerate(fronts) if len(front) and sizes[part] < volume]:
            for part in growing:
                ring = np.unique(self.face_neighbours[fronts[part]])
                fronts[part] = ring[labels[ring] < 0]
                labels[fronts[part]] = part
                sizes[part] += self.solid.volumes[fronts[part]].sum()
        return labels

    def growing(self, seeds: list[int], with_cores: bool = False) -> Work[Array]:
        """Grows the seeds into labels by algorithm 5.1. Only a partition whose ring has changed is fitted again.

        Each ring goes to the partition with the least error, so a seed in strained tissue can be enclosed before it has
        won any. `with_cores` prevents that: each seed starts with the least volume that a part must have.
        """
        labels = self._grow_cores(seeds, self.min_part_volume(len(seeds)) if with_cores else 0)
        volumes = self.solid.volumes
        cores = [labels == part for part in range(len(seeds))]
        counts, sizes = [self.node_counts(core) for core in cores], np.array([volumes[core].sum() for core in cores])
        rings: list[Array] = [np.unique(self.face_neighbours[core]) for core in cores]
        errors = np.full(len(seeds), np.nan)
        while True:
            for part, previous_ring in enumerate(rings):
                ring: Array = previous_ring[labels[previous_ring] < 0]
                rings[part] = ring
                if not len(ring):
                    errors[part] = np.inf
                elif len(ring) < len(previous_ring) or np.isnan(errors[part]):
                    misfit = self.approximation.misfit(counts[part] + self.node_counts(ring))
                    errors[part] = misfit / (sizes[part] + volumes[ring].sum())
            best = int(errors.argmin())
            if errors[best] == np.inf:
                return labels
            ring = rings[best]
            labels[ring], errors[best], rings[best] = best, np.nan, np.unique(self.face_neighbours[ring])
            counts[best] += self.node_counts(ring)
            sizes[best] += volumes[ring].sum()
            yield "Segmenting", float(sizes.sum() / volumes.sum())

    def segmenting(self, seeds: list[int], parts: int | None, adjust: bool) -> Work[Segmentation]:
        """Grows `seeds`, and adds one where the error is worst (section 5.3) until there are `parts`.

        With neither seeds nor a number of parts, it goes on until the error is under 5 % of a single partition's, or no
        longer falls. With `adjust`, the interfaces are then refined.
        """
        labels: Array = np.zeros(len(self.face_neighbours), int)
        curve, wanted, given = {1: self.error(labels)}, parts or len(seeds) or MAX_AUTOMATIC_PARTS, len(seeds)
        if seeds:
            labels = yield from as_part(self.growing(seeds), 0, len(seeds) / wanted / 2)
            if self._count_undersized(labels):
                labels = yield from as_part(self.growing(seeds, with_cores=True), given / wanted / 2, given / wanted)
            curve[len(seeds)] = self.error(labels)
        seeds = seeds or self._central_tets(labels)
        while len(seeds) < wanted and (parts or curve[len(seeds)] > TARGET_ERROR_FRACTION * curve[1]):
            count = len(seeds)
            more_seeds, grown = yield from as_part(
                self._adding_seed(seeds, given, labels), count / wanted, (count + 1) / wanted
            )
            curve[count + 1] = self.error(grown)
            if not parts and count > 1 and curve[count + 1] > MAX_ERROR_RATIO * curve[count]:
                break
            seeds, labels = more_seeds, grown
        labels = self._merge_undersized(labels)
        if not given:  # The parts are numbered from front to back, so that like parts get like colours.
            labels = np.argsort(np.argsort(-self.centres[self._central_tets(labels), 0], kind="stable"))[labels]
        return Segmentation(
            self.adjust_interfaces(labels) if adjust else labels, curve, len(seeds) - int(labels.max()) - 1
        )

    def _merge_undersized(self, labels: Array) -> Array:
        """Joins each part that is too small to the neighbour with which it shares most faces."""
        least = self.min_part_volume(labels.max() + 1)
        while labels.max() and (volumes := np.bincount(labels, self.solid.volumes)).min() < least:
            smallest = volumes.argmin()
            across = labels[self.face_neighbours[labels == smallest]]
            joined = np.where(labels == smallest, np.bincount(across[across != smallest]).argmax(), labels)
            labels = joined - (joined > smallest)
        return labels

    def _adding_seed(self, seeds: list[int], given: int, labels: Array) -> Work[tuple[list[int], Array]]:
        """Returns the best seeds with one more among them, and the labels that they grow.

        The paper seeds at the worst element. Strain is highest at the tip, so that alone leaves the body in one piece,
        with seeds that are enclosed before they win a ring. This also tries halving the worst part, and moving all but
        the first `given` seeds to the centres of what they grew. If every attempt leaves a part that is too small, the
        seeds are grown again from cores.
        """
        errors = self.element_errors(labels) / self.solid.volumes
        errors[seeds] = -np.inf
        starts, worst = [[*seeds, int(errors.argmax())]], int(self.misfits(labels).argmax())
        is_cheap = isinstance(self.approximation, RigidModes) and len(seeds) < MAX_AUTOMATIC_PARTS
        for halves in self._half_centres(labels == worst)[: 3 if is_cheap else 1]:
            far_half = max(halves, key=lambda tet: np.linalg.norm(self.centres[tet] - self.centres[seeds[worst]]))
            starts.append(
                [*seeds, far_half] if worst < given else [*seeds[:worst], halves[0], *seeds[worst + 1 :], halves[1]]
            )
        options: list[tuple[int, float, list[int], Array]] = []
        count = len(starts) + RECENTRINGS * is_cheap
        for number in range(count):
            trial_seeds = (
                starts[number]
                if number < len(starts)
                else [*seeds[:given], *self._central_tets(min(options)[3])[given:]]
            )
            if len(set(trial_seeds)) == len(trial_seeds) and trial_seeds not in [option[2] for option in options]:
                grown = yield from as_part(self.growing(trial_seeds), number / (count + 1), (number + 1) / (count + 1))
                options.append((self._count_undersized(grown), self.error(grown), trial_seeds, grown))
        if min(options)[0]:
            for number, (_, _, trial_seeds, _) in enumerate(options):
                begun, ended = ((count + step / len(options)) / (count + 1) for step in (number, number + 1))
                grown = yield from as_part(self.growing(trial_seeds, with_cores=True), begun, ended)
                options[number] = self._count_undersized(grown), self.error(grown), trial_seeds, grown
        return min(options)[2:]

    def _nearest_tet(self, among: Array, point: Array) -> int:
        return int(np.where(among, np.linalg.norm(self.centres - point, axis=1), np.inf).argmin())

    def _central_tets(self, labels: Array) -> list[int]:
        """Returns the element of each part that is nearest to its centroid."""
        parts = [labels == part for part in range(labels.max() + 1)]
        return [
            self._nearest_tet(in_part, np.average(self.centres, 0, self.solid.volumes * in_part)) for in_part in parts
        ]

    def _half_centres(self, in_part: Array) -> list[list[int]]:
        """Returns the central elements of a part's two halves along each of its principal axes, the longest first."""
        centroid = np.average(self.centres, 0, self.solid.volumes * in_part)
        values, axes = np.linalg.eigh(np.cov(self.centres.T, aweights=self.solid.volumes * in_part, bias=True))
        steps = (axes * np.sqrt(values.clip(0))).T[::-1]
        return [[self._nearest_tet(in_part, centroid + sign * step) for sign in (-0.9, 0.9)] for step in steps]

    def adjust_interfaces(self, labels: Array) -> Array:
        """Returns the labels after the post-segmentation adjustment of section 5.3.

        An element on an interface changes sides if that lowers the global error, and neither splits a partition nor
        leaves it too small.
        """
        labels = labels.copy()
        if isinstance(self.approximation, RigidModes):
            for _ in range(RIGID_PASSES):
                if not self._move_singly(labels, self.approximation):
                    break
        else:
            for _ in range(CONSTRAINT_PASSES):
                labels = self._move_in_batch(labels)
        return labels

    def _candidate_moves(self, labels: Array) -> tuple[Array, Array, Array]:
        """Returns each pair of an element and another partition across one of its faces, as two arrays, and the node
        counts of all partitions."""
        tets, faces = np.nonzero(labels[self.face_neighbours] != labels[:, None])
        tets, others = np.divmod(np.unique(tets * len(labels) + labels[self.face_neighbours[tets, faces]]), len(labels))
        return tets, others, np.array([self.node_counts(labels == part) for part in range(labels.max() + 1)])

    def _move_singly(self, labels: Array, rigid: RigidModes) -> bool:
        """Moves elements one by one, the greatest gain first, changing `labels` in place. Returns whether any moved."""
        tets, others, counts = self._candidate_moves(labels)
        sums, before = (counts > 0) @ rigid.node_terms, labels.copy()

        def evaluate_moves(moving: Array, destinations: Array) -> tuple[Array, Array, Array]:
            corners, sources = self.solid.tets[moving], labels[moving]
            source_sums = sums[sources] - np.einsum(
                "nk,nkt->nt", counts[sources[:, None], corners] == 1, rigid.node_terms[corners]
            )
            destination_sums = sums[destinations] + np.einsum(
                "nk,nkt->nt", counts[destinations[:, None], corners] == 0, rigid.node_terms[corners]
            )
            misfits = rigid.misfits_of_sums(
                np.concatenate([sums[sources], sums[destinations], source_sums, destination_sums])
            ).reshape(4, -1)
            return (1 - 1e-9) * (misfits[0] + misfits[1]) - misfits[2] - misfits[3], source_sums, destination_sums

        gains = evaluate_moves(tets, others)[0] if len(tets) else np.zeros(0)
        for number in np.argsort(-gains, kind="stable")[: (gains > 0).sum()]:
            tet, other = tets[number], others[number]
            (gain,), source_sums, destination_sums = evaluate_moves(tets[[number]], others[[number]])
            if gain > 0 and self._may_move(labels, tet, other):
                counts[labels[tet], self.solid.tets[tet]] -= 1
                counts[other, self.solid.tets[tet]] += 1
                sums[labels[tet]], sums[other], labels[tet] = source_sums[0], destination_sums[0], other
        return bool((labels != before).any())

    def _move_in_batch(self, labels: Array) -> Array:
        """Returns the labels after one batch of moves.

        Each single move would cost a solve, so the moves at the worst nodes are tried at once, and the batch is halved
        until it lowers the error.
        """
        tets, others, counts = self._candidate_moves(labels)
        node_errors = sum(
            (self.approximation.residuals(part_counts, self.target) ** 2).sum((1, 2)) for part_counts in counts
        )
        gains, error = np.asarray(node_errors)[self.solid.tets[tets]].max(1, initial=0), self.error(labels)
        order = np.argsort(-gains, kind="stable")[: int((gains > gains.max(initial=0) / 4).sum())]
        while len(order):
            trial, used = labels.copy(), np.zeros(counts.shape[1], bool)
            for tet, other in zip(tets[order], others[order], strict=True):
                if not used[self.solid.tets[tet]].any() and self._may_move(trial, tet, other):
                    trial[tet], used[self.solid.tets[tet]] = other, True
            if self.error(trial) < error:
                return trial
            order = order[: len(order) // 2]
        return labels

    def _may_move(self, labels: Array, tet: int, other: int) -> bool:
        """Returns whether the element may join the partition `other`.

        It must touch that partition, its own must be able to spare its volume, and its neighbours in its own partition
        must still reach each other by a short detour.
        """
        part, neighbours = labels[tet], self.face_neighbours[tet].tolist()
        to_connect = {neighbour for neighbour in neighbours if labels[neighbour] == part and neighbour != tet}
        if not to_connect or other not in labels[neighbours]:
            return False
        if self.solid.volumes[labels == part].sum() - self.solid.volumes[tet] < self.min_part_volume(labels.max() + 1):
            return False
        reached = [min(to_connect)]
        for current in reached:
            if to_connect <= set(reached) or len(reached) > MAX_DETOUR_TETS:
                break
            reached += [
                element
                for element in set(self.face_neighbours[current].tolist())
                if labels[element] == part and element != tet and element not in reached
            ]
        return to_connect <= set(reached)
