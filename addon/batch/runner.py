"""A batch from start to end: survey the recordings, fit their speakers, bake, and sum up."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import ArtirigError, MachineError
from ...core.notices import announce
from ...core.progress import Progress, Work, finish
from ...formats.files import remove_stale_scratch, writing_to
from ...solvers.preprocess import coil_drift
from ..recording import presets
from ..settings import ORGANS, Settings, flag, object_name
from . import discovery, speaker_groups, summary
from .cluster import Cluster
from .jobs import Job, JobList
from .speaker_groups import SpeakerGroup
from .summary import Outcome
from .workers import Answer, Task, WorkerPool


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
    """One run over a corpus, of which it bakes the `shard_jobs`.

    `on_outcome` is called with each outcome as it comes.
    """

    job_list: JobList
    shard_jobs: list[Job]
    on_outcome: Callable[[Outcome], None] = lambda outcome: None
    _run: str = field(default_factory=lambda: os.urandom(8).hex())  # A cluster's workers may outlive a run.

    @classmethod
    def of(cls, given: Sequence[Path], folder: Path, settings: Settings, shard: tuple[int, int] = (1, 1)) -> "Batch":
        """Plans a batch, and writes nothing.

        `shard` is (I, N); shard 0 is shard N, so job arrays may count from 0 or 1.
        """
        if not given:
            raise ArtirigError(folder, "there is nothing to bake", "Name a recording or a folder")
        if not 0 <= shard[0] <= shard[1] > 0:
            raise ArtirigError("--shard", "there is no shard {} of {}".format(*shard), "Write it as 3/8")
        for name in (name for name in ORGANS if object_name(getattr(settings, name))):
            raise ArtirigError(flag(name), "a batch cannot reach an object in this scene", "Name a file, or a speaker")
        for path in (path for path in settings.files() if not os.path.exists(path)):
            raise ArtirigError(path, "there is no such file", "Check the path")
        presets.apply_preset(settings)  # refuses once, and not for every file
        job_list = JobList(discovery.find_entries(given, folder, settings.companions), folder.absolute(), settings)
        for group in speaker_groups.group_by_speaker(job_list):
            for job in group.jobs:
                if job.record.get("bake", {}).get("speaker", group.identity) != group.identity:
                    del job.record["bake"]
        # Files that are passed over cost nothing, so they must not decide how the recordings are shared out.
        ordered = sorted(job_list.jobs, key=lambda job: bool(job.entry.taken_for))
        in_shard = set(ordered[(shard[0] - 1) % shard[1] :: shard[1]])
        return cls(job_list, [job for job in job_list.jobs if job in in_shard])

    def outcomes(self) -> list[Outcome]:
        return [self.job_list.outcome(job) for job in self.shard_jobs]

    def running(self, jobs: int, scheduler: str | None = None) -> Work[None]:
        """Bakes what is due with `jobs` local workers, or on the Dask cluster at `scheduler`, and sums up."""
        job_list, output = self.job_list, self.job_list.output
        if jobs < 1:
            raise ArtirigError("--jobs", f"{jobs} workers can do nothing", "Give 1 or more")
        with writing_to(output):
            summary.refuse_foreign_files(output)
        due = [job for job in self.shard_jobs if not (job_list.is_done(job) or job.entry.taken_for)]
        for job in set(self.shard_jobs) - set(due):
            if not job.is_saved:
                job_list.save(job)
        with closing(Cluster(scheduler) if scheduler else WorkerPool(jobs, len(due))) as pool:
            try:
                yield from self._surveying(pool, due)
                due = [job for job in due if job.is_readable]
                speakers = yield from self._fitting(pool, due)
                yield from self._baking(pool, due, speakers)
            except BaseException:
                pool.close()
                with suppress(ArtirigError):  # the first trouble is the one to report
                    self._finish(due)
                raise
        self._finish(due)

    def _running_tasks(
        self, pool: Any, step: str, tasks: list[Task], on_answer: Callable[[int, Answer], None]
    ) -> Work[None]:
        done = 0
        common = {"run": self._run, "settings": self.job_list.settings.stored()}
        for answered in pool.run([common | task for task in tasks]):
            if answered:
                for notice in answered[1].pop("notices", []):
                    announce(f"{tasks[answered[0]]['path']}: {notice}")
                on_answer(*answered)
                done += 1
            yield step, done / len(tasks)

    def _surveying(self, pool: Any, due: list[Job]) -> Work[None]:
        """Reads the recordings.

        A shard also reads the others in its folders, so that all shards fit the same speakers.
        """
        job_list, folders, in_shard = self.job_list, {job.entry.name.parent for job in due}, set(self.shard_jobs)
        near = (
            job for job in job_list.jobs if job.entry.name.parent in folders or (due and job_list.settings.has_scans)
        )
        jobs = [job for job in near if not (job.is_readable or job.entry.taken_for)]

        def on_answer(number: int, answer: Answer) -> None:
            jobs[number].record["survey"] = answer
            if jobs[number] in in_shard:
                job_list.save(jobs[number])
                if not jobs[number].is_readable:
                    self.on_outcome(job_list.outcome(jobs[number]))

        yield from self._running_tasks(
            pool, "Reading", [{"kind": "survey", "path": str(job.entry.path)} for job in jobs], on_answer
        )

    def _fitting(self, pool: Any, due: list[Job]) -> Work[dict[Job, SpeakerGroup]]:
        """Fits the speakers that the due jobs still need, and returns each job's group."""
        job_list, waiting = self.job_list, set(due)
        needed = [
            group for group in (speaker_groups.group_by_speaker(job_list) if due else []) if waiting & {*group.jobs}
        ]
        new = [group for group in needed if not group.record["id"]]

        def on_answer(number: int, answer: Answer) -> None:
            if answer["status"] == "done":
                speaker_groups.save_as_fitted(new[number], job_list)
            elif job_list.settings.has_scans:
                raise (MachineError if answer["status"] == "failed" else ArtirigError)(*answer["error"])
            else:
                new[number].failure = answer["error"][1]

        for group in new:  # so that its file is known as ours, even if this run is killed
            job_list.manifest.put(speaker_groups.RECORD_KIND, group.record["file"], group.record)
        yield from self._running_tasks(
            pool, "Fitting speakers", [speaker_groups.fitting_task(group, job_list) for group in new], on_answer
        )
        return {job: group for group in needed for job in group.jobs}

    def _baking(self, pool: Any, due: list[Job], speakers: dict[Job, SpeakerGroup]) -> Work[None]:
        job_list, warnings = (
            self.job_list,
            self._coil_drift_warnings() if due and self.job_list.settings.check_coils else {},
        )
        for job in (job for job in due if job in speakers and speakers[job].failure):
            text = (
                f"It has a mouth of its own, since none could be fitted for its speaker: {speakers.pop(job).failure}."
            )
            warnings[job] = [*warnings.get(job, []), text]
        tasks = [
            {
                "kind": "bake",
                "path": str(job.entry.path),
                "target": str(job_list.output / job.entry.name),
                "speaker": str(job_list.output / speakers[job].record["file"]) if job in speakers else "",
                "warnings": warnings.get(job, []),
            }
            for job in due
        ]
        for job in (job for job in due if "bake" in job.record or any(map(os.path.exists, job_list.output_files(job)))):
            job_list.save(job, bake={})  # from here on, its files may be part old and part new

        def on_answer(number: int, answer: Answer) -> None:
            job = due[number]
            job_list.save(job, bake=answer | ({"speaker": speakers[job].identity} if answer.get("is_shared") else {}))
            self.on_outcome(job_list.outcome(job))

        yield from self._running_tasks(pool, "Baking", tasks, on_answer)

    def _coil_drift_warnings(self) -> dict[Job, list[str]]:
        """Warns of coils that came loose or were glued on again in the course of a speaker's recordings."""
        surveyed = {
            job: job.survey["moments"] for job in self.job_list.jobs if job.is_readable and job.survey["moments"]
        }
        moments = {
            job.entry.path: coil_drift.Moments(tuple(stored[0]), np.array(stored[1]))
            for job, stored in surveyed.items()
        }
        warnings = coil_drift.find_drift_by_group(moments, speaker_groups.name_family)
        return {job: warnings[job.entry.path] for job in surveyed}

    def _finish(self, due: list[Job]) -> None:
        """Removes the scratch files that killed workers left, and writes the summary."""
        job_list, names = self.job_list, dict[Path, list[str]]()
        # Another shard may be writing a speaker just now.
        speakers = (
            speaker_groups.group_by_speaker(job_list) if due and len(self.shard_jobs) == len(job_list.jobs) else []
        )
        written_to = [path for job in due for path in job_list.output_files(job)]
        for path in (*written_to, *(job_list.output / group.record["file"] for group in speakers)):
            names.setdefault(path.parent, []).append(path.name)
        for folder, file_names in names.items():
            remove_stale_scratch(folder, file_names)
        others, written = set(job_list.jobs) - set(self.shard_jobs), None
        while True:  # until no other shard has finished anything meanwhile
            for job in others:
                job_list.reload(job)
            if (outcomes := [job_list.outcome(job) for job in job_list.jobs]) == written:
                return
            summary.write(job_list.output, written := outcomes, job_list.endings)
