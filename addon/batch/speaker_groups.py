"""Which recordings of a batch are of one speaker, and so share anatomy, palate and modes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path, PurePath

from ...formats import companions
from ...solvers.layout import same_speaker
from ..recording import calibration
from ..settings import OPTIONS, READING, Settings
from . import manifest
from .jobs import Books, Job, settings_key
from .manifest import Record
from .workers import Task

KIND, ENDING = "speaker", ".artirig"
FITTED_TO = 24  # recordings, spread over the sitting; the others still push the palate up where they must


@dataclass(eq=False)
class Group:
    """Its `record` holds the `file` in the output folder, its `family` of names, the `signs` of its first recording,
    the `key` of its settings and traces and, once it is fitted, an `id`."""

    record: Record
    jobs: list[Job] = field(default_factory=list)
    trouble: str = ""  # why it could not be fitted

    @property
    def mark(self) -> dict[str, str]:
        """What a bake notes of it."""
        return {name: self.record.get(name, "") for name in ("file", "id")}


def family_of(name: PurePath) -> str:
    """The folder and the first word of a name: F01 of F01_B02_S11, take of take7, nothing of 0021."""
    first, *others = re.split(r"[_\-. ]", name.name)
    return f"{name.parent}/{first if others and not first.isdigit() else first.rstrip('0123456789')}"


def groups(books: Books) -> list[Group]:
    """A speaker that is fitted stays as it is when recordings come, go or change, or all would be baked again."""
    settings, jobs = books.settings, [job for job in books.jobs if job.is_sound]
    is_own = settings.separate or settings.bind is not None
    if settings.speaker or settings.alignment == "standard" or (is_own and not settings.has_scans):
        return []
    common = settings_key(_for_fitting(settings), books.ledger, (*READING, "anatomy", "fem")), settings.bind
    if settings.has_scans:  # they are of one speaker, and are best placed by all that is known of that palate
        found = [Group(books.ledger.get(KIND, f"speaker{ENDING}") or {"file": f"speaker{ENDING}"}, jobs)]
    else:
        found = _by_likeness(
            jobs, [Group(record) for record in books.ledger.all(KIND) if "family" in record], books.output
        )
    found = [group for group in found if len(group.jobs) > 1 or (group.jobs and "id" in group.record)]
    for group in found:
        with companions.remembering():
            traces = {path for job in group.jobs for path in calibration.files_of(job.entry.path)}
        key = manifest.key(common, manifest.contents(books.ledger.inputs(sorted(traces), {})))
        if group.record.get("key") != key or not (books.output / group.record["file"]).is_file():
            group.record = group.record | {"key": key, "id": ""}
    return found


def _by_likeness(jobs: Sequence[Job], found: list[Group], output: Path) -> list[Group]:
    families: dict[str, list[Group]] = {}
    for group in found:
        families.setdefault(group.record["family"], []).append(group)
    taken = {f"speaker{ENDING}", *(group.record["file"].casefold() for group in found)}
    for job in jobs:
        family, signs = family_of(job.entry.name), job.survey["signs"]
        kin = families.setdefault(family, [])
        own = next((group for group in kin if same_speaker.are_alike(group.record["signs"], signs)), None)
        if own is None:
            start = family.removeprefix("./") + "-" * (not family.endswith("/"))
            names = (f"{start}speaker{f'-{number}' * (number > 1)}{ENDING}" for number in count(1))
            file = next(name for name in names if name.casefold() not in taken and not (output / name).exists())
            taken.add(file.casefold())
            kin.append(own := Group({"file": file, "family": family, "signs": signs}))
        own.jobs.append(job)
    return [group for kin in families.values() for group in kin]


def _for_fitting(settings: Settings) -> Settings:
    """The rig has no use for modes, and the other workers wait while they are found."""
    is_spared = settings.engine == "rig" and not settings.has_scans
    return replace(settings, mode_count=int(OPTIONS["mode_count"].limits[0])) if is_spared else settings


def task(group: Group, books: Books) -> Task:
    step = 1 if books.settings.has_scans else -(-len(group.jobs) // FITTED_TO)
    return {
        "kind": "speaker",
        "settings": _for_fitting(books.settings).stored(),
        "path": str(books.output / group.record["file"]),
        "recordings": [str(job.entry.path) for job in group.jobs[::step]],
    }


def note_fitted(group: Group, books: Books) -> None:
    group.record["id"] = manifest.key(group.record["key"], [job.record["key"] for job in group.jobs])
    books.ledger.put(KIND, group.record["file"], group.record)
