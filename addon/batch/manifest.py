"""What a batch knows from its earlier runs: a small file for each recording and speaker, so that shards never clash."""

import hashlib
import json
from pathlib import Path
from typing import Any

from ...formats.files import PRIVATE_FOLDER, digest, replacing_private, stamp

VERSION = 2  # it adds the digest of the report to the answer of a bake
Record = dict[str, Any]


def key(*facts: Any) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:24]


class Ledger:
    def __init__(self, output: Path) -> None:
        self._folder = output / PRIVATE_FOLDER
        self._digests: dict[str, list[Any]] = {}

    def _path(self, kind: str, name: object) -> Path:
        return self._folder / f"{key(str(name))}.{kind}"

    def get(self, kind: str, name: object) -> Record:
        return self._read(self._path(kind, name))

    def all(self, kind: str) -> list[Record]:
        return [record for path in sorted(self._folder.glob(f"[!.]*.{kind}")) if (record := self._read(path))]

    def _read(self, path: Path) -> Record:
        """Empty if it is missing, damaged or of a newer version, and then its work is simply done again."""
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

    def inputs(self, paths: list[Path], known: dict[str, list[Any]]) -> dict[str, list[Any]]:
        """Each file's stamp and digest. Only one whose stamp is not `known` is read."""
        for path in paths:
            now, then = list(stamp(path) or ()), self._digests.get(str(path)) or known.get(str(path))
            self._digests[str(path)] = then if then and then[0] == now and then[1] else [now, digest(path)]
        return {str(path): self._digests[str(path)] for path in paths}


def contents(inputs: dict[str, list[Any]]) -> list[tuple[str, str]]:
    """Without stamps and folders, so that a corpus that was copied or moved is still the same."""
    return sorted((Path(path).name, known[1]) for path, known in inputs.items())
