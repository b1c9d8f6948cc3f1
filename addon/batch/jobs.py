"""The state of each recording in a batch."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.errors import ArtirigError
from ...core.version import ARTIRIG_VERSION
from ...formats import companions, ownership
from ...formats.files import content_digest
from ...formats.scans.detect import files_read_with
from ...formats.text import is_prose
from ..bake import outputs
from ..recording import calibration, corpus
from ..settings import OPTIONS, Settings
from .discovery import CorpusEntry
from .manifest import Manifest, Record, content_digests, hash_key
from .workers import Answer

RECORD_KIND = "recording"
# A change to these groups of settings does not make a bake out of date.
IGNORED_GROUPS = {"sheet", "face", "time", "syllables", "segments", "comparison"}
IGNORED_GROUPS |= {"speech", "cues", "character", "strength"}


@dataclass(eq=False)
class Job:
    """One recording's work.

    Its `record` holds the `key` of its inputs and settings, and the results of its two passes: the `survey`, which
    checks that the file is a usable recording, and the `bake`.
    """

    entry: CorpusEntry
    record: Record
    is_saved: bool = False  # whether `record` equals the manifest's copy

    @property
    def survey(self) -> Answer:
        return dict(self.record.get("survey", {}))

    @property
    def is_readable(self) -> bool:
        """Whether the survey has read the recording and found it usable."""
        return self.survey.get("status") == "done"


def settings_key(settings: Settings, manifest: Manifest, groups: Sequence[str]) -> str:
    """Returns a hash of the settings in those groups. A file counts by its content."""
    facts: dict[str, Any] = {}
    for name, value in settings.stored().items():
        if OPTIONS[name].group in groups:
            facts[name] = value
            if OPTIONS[name].kind is Path:
                facts[name] = content_digests(manifest.input_digests(files_read_with(Path(value), name == "mri"), {}))
    return hash_key(ARTIRIG_VERSION, facts)


class JobList:
    """A job for each entry of the corpus, kept in step with the manifest in the output folder."""

    def __init__(self, entries: Sequence[CorpusEntry], output: Path, settings: Settings) -> None:
        self.output, self.settings, self.manifest = output, settings, Manifest(output)
        self.endings = outputs.endings(settings)
        common_key = settings_key(
            settings, self.manifest, [option.group for option in OPTIONS.values() if option.group not in IGNORED_GROUPS]
        )
        with companions.cached_listings():
            self.jobs = [self._load_job(entry, common_key) for entry in entries]

    def _load_job(self, entry: CorpusEntry, common_key: str) -> Job:
        """Takes over the manifest's record if the inputs and settings are unchanged, and otherwise starts a new one."""
        if entry.taken_for:
            cure = (
                "If it is speech, bake it on its own"
                if calibration.calibration_kind(entry.path)
                else "It was not baked"
            )
            why = f"it was taken for {entry.taken_for}", cure
            return Job(entry, {"survey": {"status": "skipped", "error": [str(entry.path), *why]}}, is_saved=True)
        old = self.manifest.get(RECORD_KIND, entry.name)
        files = [entry.path, *(corpus.companions_of(entry.path) if self.settings.companions else [])]
        inputs = self.manifest.input_digests(files, old.get("inputs", {}))
        key = hash_key(common_key, content_digests(inputs))
        job = Job(entry, (old if old.get("key") == key else {"key": key}) | {"inputs": inputs})
        job.is_saved = job.record == old
        other = Path(next(iter(old.get("inputs", ())), entry.path))
        has_other_source = other != entry.path and os.path.exists(self.output_files(job)[0])
        if has_other_source and content_digest(other) not in ("", inputs[str(entry.path)][1]):
            cause = f"its outputs would overwrite those of {other}"
            raise ArtirigError(entry.path, cause, "Bake it into another folder, or bake the folder that holds both")
        return job

    def save(self, job: Job, **answers: Answer) -> None:
        """Adds the answers to the job's record, and writes it to the manifest."""
        job.record |= answers
        self.manifest.put(RECORD_KIND, job.entry.name, job.record)

    def reload(self, job: Job) -> None:
        """Takes over what another shard has done for this job since."""
        if (
            not job.entry.taken_for
            and (record := self.manifest.get(RECORD_KIND, job.entry.name)).get("key") == job.record["key"]
        ):
            job.record = record

    def output_files(self, job: Job) -> list[Path]:
        return [self.output / f"{job.entry.name}{ending}" for ending in self.endings]

    def is_done(self, job: Job) -> bool:
        """Returns whether the job is baked and its outputs are there.

        An output that the user has edited since is theirs. It counts as missing only if it is gone or empty, or if
        another command has written under its name.
        """
        answer = job.record.get("bake", {})
        is_baked = answer.get("status") == "done"
        is_baked = is_baked and answer.get("report") == ownership.latest_version(self.output / f"{job.entry.name}.json")
        return is_baked and all(path.is_file() and path.stat().st_size for path in self.output_files(job))

    def outcome(self, job: Job) -> dict[str, Any]:
        """Returns the job's row of the summary."""
        answer = job.record.get("bake") or ({} if job.is_readable else job.survey)
        status = answer.get("status", "waiting")
        if status == "done" and not self.is_done(job):
            answer, status = {}, "waiting"
        if status == "bad input" and not job.is_readable and _may_be_something_else(job.entry):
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


def _may_be_something_else(entry: CorpusEntry) -> bool:
    """Whether this file, if it cannot be read, counts as skipped rather than as bad input."""
    has_recording_suffix = entry.path.suffix.lower() in companions.RECORDING_SUFFIXES
    return entry.is_doubtful and (not has_recording_suffix or is_prose(entry.path))
