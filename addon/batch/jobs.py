"""Where each recording of a batch stands."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ... import __version__
from ...core.errors import ArtirigError
from ...formats import companions, ownership
from ...formats.files import digest
from ...formats.text import is_prose
from ..bake import outputs
from ..recording import calibration, corpus
from ..settings import OPTIONS, Settings
from . import manifest
from .discovery import Entry
from .manifest import Ledger, Record
from .workers import Answer

KIND = "recording"
UNUSED = ("sheet", "face", "time", "syllables", "segments", "comparison", "speech", "character")


@dataclass(eq=False)
class Job:
    """Its `record` holds the `key` of its inputs and settings, and the answers to its `survey` and its `bake`."""

    entry: Entry
    record: Record
    is_noted: bool = False  # as it was found: a copied or touched file is the same, but its record is not

    @property
    def survey(self) -> Answer:
        return dict(self.record.get("survey", {}))

    @property
    def is_sound(self) -> bool:
        return self.survey.get("status") == "done"


def settings_key(settings: Settings, books: Ledger, groups: Sequence[str]) -> str:
    """Of the settings in those groups. A file counts by its content."""
    facts: dict[str, Any] = {}
    for name, value in settings.stored().items():
        if OPTIONS[name].group in groups:
            facts[name] = value
            if OPTIONS[name].kind is Path:
                facts[name] = manifest.contents(
                    books.inputs(companions.read_together_with(Path(value), name == "mri"), {})
                )
    return manifest.key(__version__, facts)


class Books:
    def __init__(self, entries: Sequence[Entry], output: Path, settings: Settings) -> None:
        self.output, self.settings, self.ledger = output, settings, Ledger(output)
        self.endings = outputs.endings(settings)
        common = settings_key(
            settings, self.ledger, [each.group for each in OPTIONS.values() if each.group not in UNUSED]
        )
        with companions.remembering():
            self.jobs = [self._job(entry, common) for entry in entries]

    def _job(self, entry: Entry, common: str) -> Job:
        if entry.taken_for:
            cure = "If it is speech, bake it on its own" if calibration.kind_of(entry.path) else "It was not baked"
            why = f"it was taken for {entry.taken_for}", cure
            return Job(entry, {"survey": {"status": "skipped", "error": [str(entry.path), *why]}}, is_noted=True)
        old = self.ledger.get(KIND, entry.name)
        files = [entry.path, *(corpus.companions_of(entry.path) if self.settings.companions else [])]
        inputs = self.ledger.inputs(files, old.get("inputs", {}))
        key = manifest.key(common, manifest.contents(inputs))
        job = Job(entry, (old if old.get("key") == key else {"key": key}) | {"inputs": inputs})
        job.is_noted = job.record == old
        other = Path(next(iter(old.get("inputs", ())), entry.path))
        is_anothers = other != entry.path and os.path.exists(self.files(job)[0])
        if is_anothers and digest(other) not in ("", inputs[str(entry.path)][1]):
            cause = f"its outputs would overwrite those of {other}"
            raise ArtirigError(entry.path, cause, "Bake it into another folder, or bake the folder that holds both")
        return job

    def note(self, job: Job, **answers: Answer) -> None:
        job.record |= answers
        self.ledger.put(KIND, job.entry.name, job.record)

    def catch_up(self, job: Job) -> None:
        """With what another shard has done since."""
        if not job.entry.taken_for and (now := self.ledger.get(KIND, job.entry.name)).get("key") == job.record["key"]:
            job.record = now

    def files(self, job: Job) -> list[Path]:
        return [self.output / f"{job.entry.name}{ending}" for ending in self.endings]

    def is_done(self, job: Job) -> bool:
        """An output that the user has edited since is theirs. It counts as missing only if it is gone or empty, or if
        another command has written under its name."""
        answer = job.record.get("bake", {})
        is_baked = answer.get("status") == "done"
        is_baked = is_baked and answer.get("report") == ownership.latest_version(self.output / f"{job.entry.name}.json")
        return is_baked and all(path.is_file() and path.stat().st_size for path in self.files(job))

    def outcome(self, job: Job) -> dict[str, Any]:
        """Plain values, as in the summary."""
        answer = job.record.get("bake") or ({} if job.is_sound else job.survey)
        status = answer.get("status", "waiting")
        if status == "done" and not self.is_done(job):
            answer, status = {}, "waiting"
        if status == "bad input" and not job.is_sound and _may_be_something_else(job.entry):
            source, cause, cure = answer["error"]
            answer, status = {"error": [source, f"it was taken for no recording, since {cause}", cure]}, "skipped"
        return {
            "file": str(job.entry.path),
            "output": str(job.entry.name),
            "status": status,
            **{name: answer.get(name) for name in ("error_mm", "max_error_mm", "correlation", "duration_s")},
            "speaker": answer.get("speaker", {}).get("file", ""),
            "message": "{}: {}. {}.".format(*answer["error"]) if "error" in answer else "",
            "warnings": answer.get("warnings", []),
            "companions": [path.name for path in job.entry.companions],
        }


def _may_be_something_else(entry: Entry) -> bool:
    """Whether a file that cannot be read is no failure: nothing but its first bytes said that it is a recording."""
    is_usual = entry.path.suffix.lower() in companions.RECORDING_SUFFIXES
    return entry.is_doubtful and (not is_usual or is_prose(entry.path))
