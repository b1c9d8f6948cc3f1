"""Which recordings of a batch are of one speaker, and so share anatomy, palate and modes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path, PurePath

from ...formats import companions
from ...solvers.layout import same_speaker
from ..recording import calibration
from ..settings import OPTIONS, READING_GROUPS, Settings
from .jobs import Job, JobList, settings_key
from .manifest import Record, content_digests, hash_key
from .workers import Task

RECORD_KIND, SUFFIX = "speaker", ".artirig"
# The recordings are spread over the session. The others still push the palate up where they must.
MAX_FITTED_RECORDINGS = 24


@dataclass(eq=False)
class SpeakerGroup:
    """The jobs of one speaker.

    Its `record` holds the speaker `file` in the output folder, its `family` of names, the `signs` by which its first
    recording is recognised, the `key` of its settings and traces and, once it is fitted, an `id`.
    """

    record: Record
    jobs: list[Job] = field(default_factory=list)
    failure: str = ""  # why it could not be fitted

    @property
    def identity(self) -> dict[str, str]:
        """What a bake's record keeps of its speaker, to notice when that has been fitted again."""
        return {name: self.record.get(name, "") for name in ("file", "id")}


def name_family(name: PurePath) -> str:
    """Returns the folder and the first word of a name: "F01" for F01_B02_S11, "take" for take7, and "" for 0021."""
    first, *others = re.split(r"[_\-. ]", name.name)
    return f"{name.parent}/{first if others and not first.isdigit() else first.rstrip('0123456789')}"


def group_by_speaker(job_list: JobList) -> list[SpeakerGroup]:
    """Returns the groups of jobs that share a speaker file.

    A fitted speaker stays as it is when recordings come, go or change, since otherwise all would be baked again.
    """
    settings, jobs = job_list.settings, [job for job in job_list.jobs if job.is_readable]
    is_separate = settings.separate or settings.bind is not None
    if settings.speaker or settings.alignment == "standard" or (is_separate and not settings.has_scans):
        return []
    common_key = (
        settings_key(_settings_for_fitting(settings), job_list.manifest, (*READING_GROUPS, "anatomy", "fem")),
        settings.bind,
    )
    if settings.has_scans:  # scans are of one speaker, and all recordings together place them best
        groups = [
            SpeakerGroup(job_list.manifest.get(RECORD_KIND, f"speaker{SUFFIX}") or {"file": f"speaker{SUFFIX}"}, jobs)
        ]
    else:
        groups = _group_by_similarity(
            jobs,
            [SpeakerGroup(record) for record in job_list.manifest.all(RECORD_KIND) if "family" in record],
            job_list.output,
        )
    groups = [group for group in groups if len(group.jobs) > 1 or (group.jobs and "id" in group.record)]
    for group in groups:
        with companions.cached_listings():
            traces = {path for job in group.jobs for path in calibration.find_files(job.entry.path)}
        key = hash_key(common_key, content_digests(job_list.manifest.input_digests(sorted(traces), {})))
        if group.record.get("key") != key or not (job_list.output / group.record["file"]).is_file():
            group.record = group.record | {"key": key, "id": ""}
    return groups


def _group_by_similarity(jobs: Sequence[Job], known: list[SpeakerGroup], output: Path) -> list[SpeakerGroup]:
    """Puts each job into the first group of its name family whose coils sit alike, or into a new group."""
    families: dict[str, list[SpeakerGroup]] = {}
    for group in known:
        families.setdefault(group.record["family"], []).append(group)
    taken = {f"speaker{SUFFIX}", *(group.record["file"].casefold() for group in known)}
    for job in jobs:
        family, signs = name_family(job.entry.name), job.survey["signs"]
        relatives = families.setdefault(family, [])
        match = next(
            (group for group in relatives if same_speaker.signatures_match(group.record["signs"], signs)), None
        )
        if match is None:
            start = family.removeprefix("./") + ("" if family.endswith("/") else "-")
            names = (f"{start}speaker{f'-{number}' if number > 1 else ''}{SUFFIX}" for number in count(1))
            file = next(name for name in names if name.casefold() not in taken and not (output / name).exists())
            taken.add(file.casefold())
            relatives.append(match := SpeakerGroup({"file": file, "family": family, "signs": signs}))
        match.jobs.append(job)
    return [group for relatives in families.values() for group in relatives]


def _settings_for_fitting(settings: Settings) -> Settings:
    """Asks for the fewest modes if the engine is the rig, which has no use for them, since other workers wait."""
    skips_modes = settings.engine == "rig" and not settings.has_scans
    return replace(settings, mode_count=int(OPTIONS["mode_count"].limits[0])) if skips_modes else settings


def fitting_task(group: SpeakerGroup, job_list: JobList) -> Task:
    step = 1 if job_list.settings.has_scans else -(-len(group.jobs) // MAX_FITTED_RECORDINGS)
    return {
        "kind": "speaker",
        "settings": _settings_for_fitting(job_list.settings).stored(),
        "path": str(job_list.output / group.record["file"]),
        "recordings": [str(job.entry.path) for job in group.jobs[::step]],
    }


def save_as_fitted(group: SpeakerGroup, job_list: JobList) -> None:
    group.record["id"] = hash_key(group.record["key"], [job.record["key"] for job in group.jobs])
    job_list.manifest.put(RECORD_KIND, group.record["file"], group.record)
