"""Writes Ogawa, Alembic's container: a tree of objects and sampled properties, streamed children before parents."""

import hashlib
import struct
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ...core.recording import Array

LIBRARY_VERSION = 10709
IS_DATA = 1 << 63
TYPES = {"bool": 0, "uint8": 1, "uint32": 5, "int32": 6, "float32": 10, "float64": 11}
# Bits of a property's header.
SCALAR, ARRAY, WIDE_NUMBERS, HAS_TIMES, IS_CONSTANT, OWN_METADATA = 1, 2, 2 << 2, 1 << 8, 1 << 11, 0xFF << 20
ANY_TIMES = sys.float_info.max / 32  # in place of a cycle's length


@dataclass(frozen=True)
class Node:
    """An object or a property that has been written: where it is, and what its parent is to say of it."""

    place: int
    header: bytes


def _text(text: str) -> bytes:
    data = text.encode("utf-8", "replace")
    return struct.pack("<I", len(data)) + data


def _metadata(entries: dict[str, str]) -> str:
    return ";".join(f"{key}={value}" for key, value in sorted(entries.items()))


class Archive:
    def __init__(self, stream: BinaryIO) -> None:
        self.stream, self.clocks = stream, [struct.pack("<IdId", 1, 1, 1, 0)]
        stream.write(bytes(16))

    def _data(self, data: bytes) -> int:
        place = self.stream.tell()
        self.stream.write(struct.pack("<Q", len(data)) + data)
        return place | IS_DATA

    def _group(self, places: list[int]) -> int:
        place = self.stream.tell()
        self.stream.write(struct.pack(f"<{1 + len(places)}Q", len(places), *places))
        return place

    def sampled(
        self, name: str, samples: Iterable[Array], times: Array | None = None, is_array: bool = True, **metadata: str
    ) -> Node:
        """A property with one sample, or one at each of `times`. A sample is (items, width), or else (width,)."""
        places, count = [], 0
        for sample in samples:
            data, count = sample.tobytes(), count + 1
            # Readers cache by the digest, so it need only differ where the data does.
            places += [self._data(hashlib.blake2b(data, digest_size=16).digest() + data), *[IS_DATA] * is_array]
        bits = (ARRAY if is_array else SCALAR) | TYPES[sample.dtype.name] << 4 | sample.shape[-1] << 12
        numbers = [bits | WIDE_NUMBERS | OWN_METADATA | (IS_CONSTANT if times is None else HAS_TIMES), count]
        if times is not None:
            numbers.append(len(self.clocks))
            self.clocks.append(struct.pack("<IdI", count, ANY_TIMES, count) + times.astype(np.float64).tobytes())
        header = struct.pack(f"<{len(numbers)}I", *numbers) + _text(name) + _text(_metadata(metadata))
        return Node(self._group(places), header)

    def compound(self, name: str, members: list[Node], **metadata: str) -> Node:
        headers = [self._data(b"".join(each.header for each in members))] if members else []
        header = struct.pack("<I", WIDE_NUMBERS | OWN_METADATA) + _text(name) + _text(_metadata(metadata))
        return Node(self._group([each.place for each in members] + headers), header)

    def object(self, name: str, properties: list[Node], children: list[Node], **metadata: str) -> Node:
        headers = self._data(b"".join(each.header for each in children) + bytes(32))  # no hashes
        place = self._group([self.compound("", properties).place, *(each.place for each in children), headers])
        return Node(place, _text(name) + b"\xff" + _text(_metadata(metadata)))

    def finish(self, objects: list[Node], **metadata: str) -> None:
        versions = [self._data(struct.pack("<i", number)) for number in (0, LIBRARY_VERSION)]
        top, about = self.object("", [], objects).place, self._data(_metadata(metadata).encode())
        root = self._group([*versions, top, about, self._data(b"".join(self.clocks)), IS_DATA])
        self.stream.seek(0)
        self.stream.write(b"Ogawa\xff\0\1" + struct.pack("<Q", root))
