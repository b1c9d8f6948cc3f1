"""What a batch knows from its earlier runs: a small file for each recording and speaker, so that shards never clash."""

import hashlib
import json
from pathlib import Path
from typing import Any

from ...formats.files import PRIVATE_FOLDER, content_digest, modification_stamp, replacing_private

VERSION = 2  # version 2 adds the digest of the report to the answer of a bake
Record = dict[str, Any]


def hash_key(*facts: Any) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:24]


class Manifest:
    """The JSON records in the output folder's private folder, by kind ("recording" or "speaker") and name."""

    def __init__(self, output: Path) -> None:
        self._folder = output / PRIVATE_FOLDER
        self._digests: dict[str, list[Any]] = {}

    def _path(self, kind: str, name: object) -> Path:
        return self._folder / f"{hash_key(str(name))}.{kind}"

    def get(self, kind: str, name: object) -> Record:
        return self._read(self._path(kind, name))

    def all(self, kind: str) -> list[Record]:
        return [record for path in sorted(self._folder.glob(f"[!.]*.{kind}")) if (record := self._read(path))]

    def _read(self, path: Path) -> Record:
        """Returns an empty record if the file is missing, damaged or too new, so that its work is done again."""
        try:
            record = json.loads(path.read_text("utf-8"))
        except (OSError, ValueError):
            return {}
        if not isinstance(record, dict) or record.get("version") not in range(1, VERSION + 1):
            return {}
        return record

    def put(self, kind: str, name: object, record: Record) -> None:
        with replacing_private(self._path(kind, name)) as scratch:
            scratch.write_text(json.dumps(record | {"version": VERSION}), "utf-8")

    def input_digests(self, paths: list[Path], known: dict[str, list[Any]]) -> dict[str, list[Any]]:
        """Returns each file's stamp and digest. A file is read only if its stamp is not among the `known`."""
        for path in paths:
            current, cached = list(modification_stamp(path) or ()), self._digests.get(str(path)) or known.get(str(path))
            self._digests[str(path)] = (
                cached if cached and cached[0] == current and cached[1] else [current, content_digest(path)]
            )
        return {str(path): self._digests[str(path)] for path in paths}


def content_digests(inputs: dict[str, list[Any]]) -> list[tuple[str, str]]:
    """Returns file names and digests without stamps and folders, so that a copied or moved corpus is still the same."""
    return sorted((Path(path).name, known[1]) for path, known in inputs.items())
