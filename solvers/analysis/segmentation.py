"""Which parts of a body move as one (section 5). Labels give each tetrahedron's partition, from 0."""

from dataclasses import dataclass

import numpy as np

from ...core.progress import Work, as_part
from ...core.recording import Array
from ...core.solid import Solid
from .approximation import Approximation, Rigid

THRESHOLD, LEAST_GAIN, MOST_AUTOMATIC = 0.05, 0.99, 12
RECENTRINGS = 2
# A part must have this share of the parts' mean volume, and at least this volume.
LEAST_VOLUME_SHARE, LEAST_VOLUME_MM3 = 0.03, 100.0
KEPT_ENERGY, MOST_FIELDS = 0.9995, 16
RIGID_PASSES, CONSTRAINT_PASSES, DETOUR = 25, 2, 80


@dataclass(frozen=True, eq=False)
class Segmentation:
    """`curve` is the global error of equation 15 for each number of parts that was tried, before adjustment.
    `merged` is the number of parts that were too small, and were joined to a neighbour."""

    labels: Array
    curve: dict[int, float]
    merged: int


def condensed(frames: Array, energies: Array) -> Array:
    """(nodes, 3, k) fields whose squared errors sum to the energy-weighted mean of those of the (frames, 3, nodes)
    displacements (equation 5), but for a twentieth of a percent."""
    rows = frames.reshape(len(frames), -1) * np.sqrt(energies / energies.sum())[:, None]
    values, vectors = (each[..., ::-1] for each in np.linalg.eigh(rows @ rows.T))
    count = min(int(np.searchsorted(np.cumsum(values) / values.sum(), KEPT_ENERGY)) + 1, MOST_FIELDS)
    return np.ascontiguousarray((vectors[:, :count].T @ rows).reshape(count, 3, -1).T)


class Segmenter:
    def __init__(self, solid: Solid, target: Array, approximation: Approximation) -> None:
        self.solid, self.target, self.approximation = solid, target, approximation
        self.centres = solid.nodes[solid.tets].mean(1)
        pairs = np.concatenate([solid.neighbours, solid.neighbours[:, ::-1]])
        pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
        # A missing neighbour is the tetrahedron itself.
        self.around = np.repeat(np.arange(len(solid.tets))[:, None], 4, 1)
        self.around[pairs[:, 0], np.arange(len(pairs)) - np.searchsorted(pairs[:, 0], pairs[:, 0])] = pairs[:, 1]

    def counts(self, tets: Array) -> Array:
        return np.bincount(self.solid.tets[tets].ravel(), minlength=len(self.solid.nodes))

    def misfits(self, labels: Array) -> Array:
        return np.array([self.approximation.misfit(self.counts(labels == part)) for part in range(labels.max() + 1)])

    def error(self, labels: Array) -> float:
        """Equation 15. A node on an interface counts once for each side."""
        return float(self.misfits(labels).sum() / self.solid.volumes.sum())

    def element_errors(self, labels: Array) -> Array:
        """Equation 14's numerator."""
        errors = np.zeros(len(labels))
        for part in range(labels.max() + 1):
            misses = self.approximation.misses(self.counts(labels == part), self.target)
            errors[labels == part] = (misses**2).sum((1, 2))[self.solid.tets[labels == part]].sum(1)
        return errors

    def least_volume(self, parts: int) -> float:
        """The volume in mm3 below which one of that many parts is too small to count."""
        return max(LEAST_VOLUME_SHARE * float(self.solid.volumes.sum()) / parts, LEAST_VOLUME_MM3)

    def _undersized(self, labels: Array) -> int:
        """The number of parts that are too small."""
        volumes = np.bincount(labels, self.solid.volumes)
        return int((volumes < self.least_volume(len(volumes))).sum())

    def _cores(self, seeds: list[int], volume: float) -> Array:
        """Labels in which the seeds have taken rings in turn, each until it has `volume` in mm3 or is enclosed.
        Elements that no seed has taken are -1."""
        labels = np.full(len(self.around), -1)
        labels[seeds] = range(len(seeds))
        sizes, fronts = self.solid.volumes[seeds].copy(), [np.array([seed]) for seed in seeds]
        while growing := [part for part, front in enumerate(fronts) if len(front) and sizes[part] < volume]:
            for part in growing:
                ring = np.unique(self.around[fronts[part]])
                fronts[part] = ring[labels[ring] < 0]
                labels[fronts[part]] = part
                sizes[part] += self.solid.volumes[fronts[part]].sum()
        return labels

    def growing(self, seeds: list[int], with_cores: bool = False) -> Work[Array]:
        """Algorithm 5.1. Only a partition whose ring has changed is fitted again.

        Each ring goes to the partition with the least error, so a seed in strained tissue can be enclosed before it
        has won any. `with_cores` prevents that: each seed starts with the least volume that a part must have.
        """
        labels, volumes = self._cores(seeds, self.least_volume(len(seeds)) if with_cores else 0), self.solid.volumes
        cores = [labels == part for part in range(len(seeds))]
        counts, sizes = [self.counts(core) for core in cores], np.array([volumes[core].sum() for core in cores])
        rings: list[Array] = [np.unique(self.around[core]) for core in cores]
        errors = np.full(len(seeds), np.nan)
        while True:
            for part, before in enumerate(rings):
                ring: Array = before[labels[before] < 0]
                rings[part] = ring
                if not len(ring):
                    errors[part] = np.inf
                elif len(ring) < len(before) or np.isnan(errors[part]):
                    errors[part] = self.approximation.misfit(counts[part] + self.counts(ring)) / (
                        sizes[part] + volumes[ring].sum()
                    )
            best = int(errors.argmin())
            if errors[best] == np.inf:
                return labels
            ring = rings[best]
            labels[ring], errors[best], rings[best] = best, np.nan, np.unique(self.around[ring])
            counts[best] += self.counts(ring)
            sizes[best] += volumes[ring].sum()
            yield "Segmenting", float(sizes.sum() / volumes.sum())

    def segmenting(self, seeds: list[int], parts: int | None, adjust: bool) -> Work[Segmentation]:
        """From `seeds`, adding one where the error is worst (section 5.3) until there are `parts`. With neither, until
        the error is under 5 % of a single partition's, or no longer falls."""
        labels: Array = np.zeros(len(self.around), int)
        curve, wanted, given = {1: self.error(labels)}, parts or len(seeds) or MOST_AUTOMATIC, len(seeds)
        if seeds:
            labels = yield from as_part(self.growing(seeds), 0, len(seeds) / wanted / 2)
            if self._undersized(labels):
                labels = yield from as_part(self.growing(seeds, with_cores=True), given / wanted / 2, given / wanted)
            curve[len(seeds)] = self.error(labels)
        seeds = seeds or self._middles(labels)
        while len(seeds) < wanted and (parts or curve[len(seeds)] > THRESHOLD * curve[1]):
            count = len(seeds)
            more, grown = yield from as_part(self._one_more(seeds, given, labels), count / wanted, (count + 1) / wanted)
            curve[count + 1] = self.error(grown)
            if not parts and count > 1 and curve[count + 1] > LEAST_GAIN * curve[count]:
                break
            seeds, labels = more, grown
        labels = self._without_undersized(labels)
        if not given:  # numbered from front to back, so that like parts get like colours
            labels = np.argsort(np.argsort(-self.centres[self._middles(labels), 0], kind="stable"))[labels]
        return Segmentation(self.adjusted(labels) if adjust else labels, curve, len(seeds) - int(labels.max()) - 1)

    def _without_undersized(self, labels: Array) -> Array:
        """Joins each part that is too small to the neighbour with which it shares most faces."""
        least = self.least_volume(labels.max() + 1)
        while labels.max() and (volumes := np.bincount(labels, self.solid.volumes)).min() < least:
            smallest = volumes.argmin()
            across = labels[self.around[labels == smallest]]
            joined = np.where(labels == smallest, np.bincount(across[across != smallest]).argmax(), labels)
            labels = joined - (joined > smallest)
        return labels

    def _one_more(self, seeds: list[int], given: int, labels: Array) -> Work[tuple[list[int], Array]]:
        """The paper seeds at the worst element. Strain is highest at the tip, so that alone leaves the body in one
        piece, and seeds that are overgrown before they ever win a ring. So it is also tried to halve the worst part,
        and to move the seeds that were not `given` to the middles of what they grew. If every attempt leaves a part
        that is too small, the seeds are grown again from cores."""
        errors = self.element_errors(labels) / self.solid.volumes
        errors[seeds] = -np.inf
        starts, worst = [[*seeds, int(errors.argmax())]], int(self.misfits(labels).argmax())
        is_cheap = isinstance(self.approximation, Rigid) and len(seeds) < MOST_AUTOMATIC
        for halves in self._halves(labels == worst)[: 3 if is_cheap else 1]:
            kept = max(halves, key=lambda tet: np.linalg.norm(self.centres[tet] - self.centres[seeds[worst]]))
            starts.append(
                [*seeds, kept] if worst < given else [*seeds[:worst], halves[0], *seeds[worst + 1 :], halves[1]]
            )
        options: list[tuple[int, float, list[int], Array]] = []
        count = len(starts) + RECENTRINGS * is_cheap
        for number in range(count):
            some = starts[number] if number < len(starts) else [*seeds[:given], *self._middles(min(options)[3])[given:]]
            if len(set(some)) == len(some) and some not in [option[2] for option in options]:
                grown = yield from as_part(self.growing(some), number / (count + 1), (number + 1) / (count + 1))
                options.append((self._undersized(grown), self.error(grown), some, grown))
        if min(options)[0]:
            for number, (_, _, some, _) in enumerate(options):
                begun, ended = ((count + step / len(options)) / (count + 1) for step in (number, number + 1))
                grown = yield from as_part(self.growing(some, with_cores=True), begun, ended)
                options[number] = self._undersized(grown), self.error(grown), some, grown
        return min(options)[2:]

    def _nearest(self, among: Array, point: Array) -> int:
        return int(np.where(among, np.linalg.norm(self.centres - point, axis=1), np.inf).argmin())

    def _middles(self, labels: Array) -> list[int]:
        parts = [labels == part for part in range(labels.max() + 1)]
        return [self._nearest(own, np.average(self.centres, 0, self.solid.volumes * own)) for own in parts]

    def _halves(self, own: Array) -> list[list[int]]:
        """Along each of a part's axes, the longest first, the middles of its two halves."""
        middle = np.average(self.centres, 0, self.solid.volumes * own)
        values, axes = np.linalg.eigh(np.cov(self.centres.T, aweights=self.solid.volumes * own, bias=True))
        steps = (axes * np.sqrt(values.clip(0))).T[::-1]
        return [[self._nearest(own, middle + sign * step) for sign in (-0.9, 0.9)] for step in steps]

    def adjusted(self, labels: Array) -> Array:
        """Elements on the interfaces change sides where that lowers the global error, and neither splits a partition
        nor leaves it too small."""
        labels = labels.copy()
        if isinstance(self.approximation, Rigid):
            for _ in range(RIGID_PASSES):
                if not self._move_singly(labels, self.approximation):
                    break
        else:
            for _ in range(CONSTRAINT_PASSES):
                labels = self._moved_together(labels)
        return labels

    def _moves(self, labels: Array) -> tuple[Array, Array, Array]:
        """Each element with each partition across one of its faces, and all partitions' counts."""
        tets, faces = np.nonzero(labels[self.around] != labels[:, None])
        tets, others = np.divmod(np.unique(tets * len(labels) + labels[self.around[tets, faces]]), len(labels))
        return tets, others, np.array([self.counts(labels == part) for part in range(labels.max() + 1)])

    def _move_singly(self, labels: Array, rigid: Rigid) -> bool:
        tets, others, counts = self._moves(labels)
        sums, before = (counts > 0) @ rigid.table, labels.copy()

        def tried(some: Array, into: Array) -> tuple[Array, Array, Array]:
            corners, own = self.solid.tets[some], labels[some]
            left = sums[own] - np.einsum("nk,nkt->nt", counts[own[:, None], corners] == 1, rigid.table[corners])
            joined = sums[into] + np.einsum("nk,nkt->nt", counts[into[:, None], corners] == 0, rigid.table[corners])
            misfits = rigid.of_sums(np.concatenate([sums[own], sums[into], left, joined])).reshape(4, -1)
            return (1 - 1e-9) * (misfits[0] + misfits[1]) - misfits[2] - misfits[3], left, joined

        gains = tried(tets, others)[0] if len(tets) else np.zeros(0)
        for number in np.argsort(-gains, kind="stable")[: (gains > 0).sum()]:
            tet, other = tets[number], others[number]
            (gain,), left, joined = tried(tets[[number]], others[[number]])
            if gain > 0 and self._may_move(labels, tet, other):
                counts[labels[tet], self.solid.tets[tet]] -= 1
                counts[other, self.solid.tets[tet]] += 1
                sums[labels[tet]], sums[other], labels[tet] = left[0], joined[0], other
        return bool((labels != before).any())

    def _moved_together(self, labels: Array) -> Array:
        """Each move would cost a solve, so those that pin the worst nodes are tried at once, and halved on failure."""
        tets, others, counts = self._moves(labels)
        misses = sum((self.approximation.misses(each, self.target) ** 2).sum((1, 2)) for each in counts)
        gains, error = np.asarray(misses)[self.solid.tets[tets]].max(1, initial=0), self.error(labels)
        order = np.argsort(-gains, kind="stable")[: int((gains > gains.max(initial=0) / 4).sum())]
        while len(order):
            moved, used = labels.copy(), np.zeros(counts.shape[1], bool)
            for tet, other in zip(tets[order], others[order], strict=True):
                if not used[self.solid.tets[tet]].any() and self._may_move(moved, tet, other):
                    moved[tet], used[self.solid.tets[tet]] = other, True
            if self.error(moved) < error:
                return moved
            order = order[: len(order) // 2]
        return labels

    def _may_move(self, labels: Array, tet: int, other: int) -> bool:
        """Whether it touches `other`, its own partition can spare its volume, and that partition's elements at it can
        reach each other by a short detour."""
        own, around = labels[tet], self.around[tet].tolist()
        wanted = {each for each in around if labels[each] == own and each != tet}
        if not wanted or other not in labels[around]:
            return False
        if self.solid.volumes[labels == own].sum() - self.solid.volumes[tet] < self.least_volume(labels.max() + 1):
            return False
        reached = [min(wanted)]
        for current in reached:
            if wanted <= set(reached) or len(reached) > DETOUR:
                break
            reached += [
                e for e in set(self.around[current].tolist()) if labels[e] == own and e != tet and e not in reached
            ]
        return wanted <= set(reached)
