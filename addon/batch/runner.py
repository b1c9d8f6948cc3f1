"""A batch from start to end: survey the recordings, fit their speakers, bake, and sum up."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import ArtirigError, MachineError
from ...core.notices import announce
from ...core.progress import Progress, Work, finish
from ...formats.files import sweep, writing_to
from ...solvers.preprocess import coil_drift
from ..recording import presets
from ..settings import ORGANS, Settings, flag, object_name
from . import discovery, speaker_groups, summary
from .cluster import Cluster
from .jobs import Books, Job
from .speaker_groups import Group
from .summary import Outcome
from .workers import Answer, Pool, Task


def bake_all(
    paths: Iterable[Path | str] | Path | str,
    folder: Path | str,
    settings: Settings | None = None,
    progress: Progress | None = None,
    *,
    jobs: int = 1,
    shard: tuple[int, int] = (1, 1),
    scheduler: str | None = None,
    dry_run: bool = False,
) -> list[dict[str, Any]]:
    """Bakes what is missing or has changed among those files and folders, in other processes, as `artirig bake` does.

    Returns the rows of FOLDER/summary.csv for this shard. A bad file raises nothing: see each row's `status`.
    """
    given = [Path(paths)] if isinstance(paths, Path | str) else [Path(path) for path in paths]
    batch = Batch.of(given, Path(folder), settings or Settings(), shard)
    if not dry_run:
        finish(batch.running(jobs, scheduler), progress)
    return batch.outcomes()


@dataclass(eq=False)
class Batch:
    """`own` are this shard's jobs. `tell` is called with each outcome as it comes."""

    books: Books
    own: list[Job]
    tell: Callable[[Outcome], None] = lambda outcome: None

    @classmethod
    def of(cls, given: Sequence[Path], folder: Path, settings: Settings, shard: tuple[int, int] = (1, 1)) -> "Batch":
        """Shard 0 is shard N, so that job arrays may count from either."""
        if not given:
            raise ArtirigError(folder, "there is nothing to bake", "Name a recording or a folder")
        if not 0 <= shard[0] <= shard[1] > 0:
            raise ArtirigError("--shard", "there is no shard {} of {}".format(*shard), "Write it as 3/8")
        for name in (name for name in ORGANS if object_name(getattr(settings, name))):
            raise ArtirigError(flag(name), "a batch cannot reach an object in this scene", "Name a file, or a speaker")
        for path in (path for path in settings.files() if not os.path.exists(path)):
            raise ArtirigError(path, "there is no such file", "Check the path")
        presets.applied(settings)  # refuses once, and not for every file
        books = Books(discovery.entries(given, folder, settings.companions), folder.absolute(), settings)
        for group in speaker_groups.groups(books):
            for job in group.jobs:
                if job.record.get("bake", {}).get("speaker", group.mark) != group.mark:
                    del job.record["bake"]
        # Files that are passed over cost nothing, so they must not decide how the recordings are shared out.
        in_turn = sorted(books.jobs, key=lambda job: bool(job.entry.taken_for))
        own = set(in_turn[(shard[0] - 1) % shard[1] :: shard[1]])
        return cls(books, [job for job in books.jobs if job in own])

    def outcomes(self) -> list[Outcome]:
        return [self.books.outcome(job) for job in self.own]

    def running(self, jobs: int, scheduler: str | None = None) -> Work[None]:
        books, output = self.books, self.books.output
        if jobs < 1:
            raise ArtirigError("--jobs", f"{jobs} workers can do nothing", "Give 1 or more")
        with writing_to(output):
            summary.check_place(output)
        due = [job for job in self.own if not (books.is_done(job) or job.entry.taken_for)]
        for job in set(self.own) - set(due):
            if not job.is_noted:
                books.note(job)
        with closing(Cluster(scheduler) if scheduler else Pool(jobs)) as pool:
            try:
                yield from self._surveying(pool, due)
                due = [job for job in due if job.is_sound]
                speakers = yield from self._fitting(pool, due)
                yield from self._baking(pool, due, speakers)
            except BaseException:
                pool.close()
                with suppress(ArtirigError):  # the first trouble is the one to report
                    self._finish(due)
                raise
        self._finish(due)

    def _each(self, pool: Any, step: str, tasks: list[Task], take: Callable[[int, Answer], None]) -> Work[None]:
        done = 0
        for answered in pool.run([{"settings": self.books.settings.stored()} | task for task in tasks]):
            if answered:
                for notice in answered[1].pop("notices", []):
                    announce(f"{tasks[answered[0]]['path']}: {notice}")
                take(*answered)
                done += 1
            yield step, done / len(tasks)

    def _surveying(self, pool: Any, due: list[Job]) -> Work[None]:
        """A shard also reads the other recordings of its folders, so that all shards fit the same speakers."""
        books, folders, own = self.books, {job.entry.name.parent for job in due}, set(self.own)
        near = (job for job in books.jobs if job.entry.name.parent in folders or (due and books.settings.has_scans))
        jobs = [job for job in near if not (job.is_sound or job.entry.taken_for)]

        def take(number: int, answer: Answer) -> None:
            jobs[number].record["survey"] = answer
            if jobs[number] in own:
                books.note(jobs[number])
                if not jobs[number].is_sound:
                    self.tell(books.outcome(jobs[number]))

        yield from self._each(pool, "Reading", [{"kind": "survey", "path": str(job.entry.path)} for job in jobs], take)

    def _fitting(self, pool: Any, due: list[Job]) -> Work[dict[Job, Group]]:
        books, waiting = self.books, set(due)
        needed = [group for group in (speaker_groups.groups(books) if due else []) if waiting & {*group.jobs}]
        new = [group for group in needed if not group.record["id"]]

        def take(number: int, answer: Answer) -> None:
            if answer["status"] == "done":
                speaker_groups.note_fitted(new[number], books)
            elif books.settings.has_scans:
                raise (MachineError if answer["status"] == "failed" else ArtirigError)(*answer["error"])
            else:
                new[number].trouble = answer["error"][1]

        for group in new:  # so that its file is known as ours, even if this run is killed
            books.ledger.put(speaker_groups.KIND, group.record["file"], group.record)
        yield from self._each(pool, "Fitting speakers", [speaker_groups.task(group, books) for group in new], take)
        return {job: group for group in needed for job in group.jobs}

    def _baking(self, pool: Any, due: list[Job], speakers: dict[Job, Group]) -> Work[None]:
        books, warnings = self.books, self._faults() if due and self.books.settings.check_coils else {}
        for job in (job for job in due if job in speakers and speakers[job].trouble):
            text = (
                f"It has a mouth of its own, since none could be fitted for its speaker: {speakers.pop(job).trouble}."
            )
            warnings[job] = [*warnings.get(job, []), text]
        tasks = [
            {
                "kind": "bake",
                "path": str(job.entry.path),
                "target": str(books.output / job.entry.name),
                "speaker": str(books.output / speakers[job].record["file"]) if job in speakers else "",
                "warnings": warnings.get(job, []),
            }
            for job in due
        ]
        for job in (job for job in due if "bake" in job.record or any(map(os.path.exists, books.files(job)))):
            books.note(job, bake={})  # from here on, its files may be part old and part new

        def take(number: int, answer: Answer) -> None:
            job = due[number]
            books.note(job, bake=answer | ({"speaker": speakers[job].mark} if answer.get("is_shared") else {}))
            self.tell(books.outcome(job))

        yield from self._each(pool, "Baking", tasks, take)

    def _faults(self) -> dict[Job, list[str]]:
        """Coils that came loose or were glued on again in the course of a speaker's recordings."""
        found = {job: job.survey["moments"] for job in self.books.jobs if job.is_sound and job.survey["moments"]}
        moments = {job.entry.path: coil_drift.Moments(tuple(each[0]), np.array(each[1])) for job, each in found.items()}
        warnings = coil_drift.faults_by_group(moments, speaker_groups.family_of)
        return {job: warnings[job.entry.path] for job in found}

    def _finish(self, due: list[Job]) -> None:
        books, names = self.books, dict[Path, list[str]]()
        # Another shard may be writing a speaker just now.
        speakers = speaker_groups.groups(books) if due and len(self.own) == len(books.jobs) else []
        written_to = [path for job in due for path in books.files(job)]
        for path in (*written_to, *(books.output / group.record["file"] for group in speakers)):
            names.setdefault(path.parent, []).append(path.name)
        for folder, own in names.items():
            sweep(folder, own)
        others, written = set(books.jobs) - set(self.own), None
        while True:  # until no other shard has finished anything meanwhile
            for job in others:
                books.catch_up(job)
            if (now := [books.outcome(job) for job in books.jobs]) == written:
                return
            summary.write(books.output, written := now, books.endings)
