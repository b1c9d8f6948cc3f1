"""Reads C3D, the exchange format of optical motion capture, through the c3d library."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.recording import Array, Note, Recording
from ..files import check_size
from ..source import Source
from . import markers

BLOCK_BYTES, MAGIC_BYTE, PROCESSOR_TYPES = 512, 0x50, (84, 85, 86)
# The outputs of a body model are stored among the points, and are listed under these parameters.
COMPUTED_POINT_LISTS = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS")
DECISIVE_PARAMETERS = ("USED", "SCALE", "RATE", "LABELS", "UNITS", "FRAMES")  # for what the points are
UNLABELLED = re.compile(r"\*\d+")


def looks_like(head: bytes) -> bool:
    at = (head[0] - 1) * BLOCK_BYTES + 3
    return (
        len(head) > max(at, BLOCK_BYTES) and at > BLOCK_BYTES and head[1] == MAGIC_BYTE and head[at] in PROCESSOR_TYPES
    )


def read(source: Source) -> Recording:
    try:
        with source.path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            with _allowing_repeats(source):
                reader = _open_reader(stream)
            count, declared = int(reader.point_used), _declared_frames(reader)
            check_size(source.path, declared, count)
            reader.analog_used = _analog_values_per_frame(source, reader, declared)
            points, labels = _read_points(reader), _point_strings(reader, "LABELS") + _point_strings(reader, "LABELS2")
            computed = {name for kind in COMPUTED_POINT_LISTS for name in _point_strings(reader, kind) if name}
            unit, rate = "".join(_point_strings(reader, "UNITS")[:1]), float(f"{reader.point_rate:.6g}")
    except ArtirigError:
        raise
    except Exception as error:  # The library raises whatever its parsing runs into.
        raise source.refuse("the C3D file is truncated or damaged") from error
    notes = source.check_frame_count(declared, len(points))
    labels = (labels + [""] * count)[:count]
    kept = [n for n, label in enumerate(labels) if label not in computed and not UNLABELLED.fullmatch(label)]
    kept = kept or list(range(count))
    if len(kept) < count:
        notes.append(Note("step", f"{count - len(kept)} points that are unlabelled or computed were left out."))
    coils, unit_name, marker_notes = markers.to_coils(source, [labels[n] for n in kept], points[:, kept], unit)
    return source.recording(
        "c3d", coils, rate=rate or None, default_rate=100, unit=unit_name, notes=notes + marker_notes
    )


@contextmanager
def _allowing_repeats(source: Source) -> Iterator[None]:
    """Lets the library read a parameter that Vicon has written twice, which it has no setting for. The later counts."""
    from c3d.c3d import Group

    add = Group.add_param

    def add_again(group: Any, name: str, **keywords: Any) -> None:
        earlier = group._params.pop(name.upper(), None)
        add(group, name, **keywords)
        if earlier and name.upper() in DECISIVE_PARAMETERS and earlier.bytes != group._params[name.upper()].bytes:
            raise source.refuse(f"it has the parameter {quoted(name)} twice, with different values", "Export it as TRC")

    Group.add_param = add_again
    try:
        yield
    finally:
        Group.add_param = add


def _open_reader(stream: Any) -> Any:
    import c3d

    class PointReader(c3d.Reader):
        """A reader that skips the analog channels, for which it needs only their number of values in a frame.

        The library's own reader insists on their rates and scales, which writers often get wrong.
        """

        analog_used = 0

        def _check_metadata(self) -> None:
            if self.header.point_count != self.point_used or (self.header.scale_factor < 0) != (self.point_scale < 0):
                raise ValueError

        @property
        def analog_per_frame(self) -> int:
            return 1

        def get_analog_transform(self) -> tuple[float, float]:
            return 1, 0

        @property
        def first_frame(self) -> int:
            return 1

        @property
        def last_frame(self) -> int:
            return _declared_frames(self)

    return PointReader(stream)


def _declared_frames(reader: Any) -> int:
    """Returns the number of frames that the file declares.

    The header's 16 bits run out after 65,535 frames, and each manufacturer keeps the true count in another place.
    """
    header = reader.header
    counts = [int(header.last_frame) - int(header.first_frame) + 1]
    ends = [reader.get(f"TRIAL:ACTUAL_{end}_FIELD") for end in ("START", "END")]
    if None not in ends:
        first, last = (int(end.uint16_array[:2].astype(int) @ (1, 2**16)) for end in ends)
        if last >= 2**16 - 1:
            return last - first + 1
    if header.last_frame == 2**16 - 1:
        stored = (reader.get(f"POINT:{name}") for name in ("LONG_FRAMES", "FRAMES"))
        counts += [
            int(parameter.float_value)
            for parameter in stored
            if parameter is not None and parameter.bytes_per_element == 4
        ]
    return max(counts)


def _analog_values_per_frame(source: Source, reader: Any, frames: int) -> int:
    """Returns how many analog values follow the points in each frame.

    The header should give that number, but MotionMonitor puts the number of channels there. Where the header and the
    parameters disagree, the file's size decides.
    """
    header, used = reader.header, reader.get("ANALOG:USED")
    stated = int(header.analog_count)
    if used is None or used.bytes_per_element != 2:
        return stated
    samples = [int(header.analog_per_frame)]
    if (rate := reader.get("ANALOG:RATE")) is not None and rate.bytes_per_element == 4 and reader.point_rate > 0:
        samples.append(round(float(np.nan_to_num(rate.float_value / reader.point_rate))))
    implied = [int(used.uint16_value) * count for count in samples]
    if stated in implied and len(set(implied)) == 1:
        return stated
    data_bytes = source.path.stat().st_size - (int(header.data_block) - 1) * BLOCK_BYTES
    value_bytes = 4 if reader.point_scale < 0 else 2
    spare = {
        n: data_bytes - frames * (4 * int(reader.point_used) + n) * value_bytes for n in (stated, *implied) if n >= 0
    }
    # The data is padded to whole blocks, and some writers add one more.
    fitting = [count for count, spare_bytes in spare.items() if 0 <= spare_bytes <= 2 * BLOCK_BYTES]
    if stated in fitting or (not fitting and stated in implied):
        return stated
    if fitting:
        return fitting[0]
    cause = (
        f"its header gives {stated} analog values a frame and its parameters {implied[-1]}, and neither fits its size"
    )
    raise source.refuse(f"it is truncated or damaged: {cause}")


def _read_points(reader: Any) -> Array:
    """Returns the (frames, points, 3) positions. A negative residual marks a point that no camera saw, which is NaN."""
    frames = np.array([points for _, points, _ in reader.read_frames()], float).reshape(-1, reader.point_used, 5)
    return np.where(frames[..., 3:4] < 0, np.nan, frames[..., :3])


def _point_strings(reader: Any, name: str) -> list[str]:
    """Returns the strings of the parameter `POINT:<name>`, without the spaces or zeros that pad them."""
    stored = reader.get(f"POINT:{name}")
    if stored is None or not stored.total_bytes:
        return []
    words = stored.string_array.ravel() if stored.dimensions else [stored.string_value]
    return [str(word).partition("\0")[0].strip() for word in words]
