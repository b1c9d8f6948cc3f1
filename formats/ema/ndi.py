"""Reads NDI Wave exports: the older kind (position first) and WaveFront's (quaternion first)."""

import re

import numpy as np

from ...core import orientation
from ...core.recording import Array, Coil, Recording
from ..files import check_size
from ..source import Source
from ..table import Table

SENSOR_STATUS = re.compile(r"sensor\s*(\d{1,6})\s*status", re.IGNORECASE)


def find_header(table: Table) -> list[str] | None:
    """Returns the header row of an NDI Wave export, or None if the table is something else."""
    for row in table.preamble:
        cells = [cell.lower() for cell in row]
        if "q0" in cells and ("state" in cells or any(SENSOR_STATUS.fullmatch(cell) for cell in cells)):
            return row
    return None


def read(source: Source, table: Table, header: list[str]) -> Recording:
    if not table.rows:
        raise source.refuse("it has a header but no rows of data", "Export it again with its samples")
    states = [i for i, cell in enumerate(header) if cell.lower() == "state"]
    sensors = {i: int(match[1]) for i, cell in enumerate(header) if (match := SENSOR_STATUS.fullmatch(cell))}
    starts = states or list(sensors)
    check_size(source.path, len(table.rows), len(starts))
    if not all("".join(header[start + 1 : start + 2]).lower().startswith("q0" if states else "x") for start in starts):
        raise source.refuse("its columns are not in the order that NDI Wave writes", "Use the export as it came")
    values = table.numbers([0, *(start + k for start in starts for k in range(1, 8))])
    blocks = values[:, 1:].reshape(len(values), -1, 7)
    if states:
        # Rows that are not OK can hold finite rubbish.
        ok = np.array([[cells[i].upper() == "OK" for i in states] for cells in map(table.cells, table.rows)])
        blocks[~ok] = np.nan
        coils = [_to_coil(n + 1, header[i - 2], blocks[:, n, 4:], blocks[:, n, :4], True) for n, i in enumerate(states)]
    else:
        coils = [
            _to_coil(number, f"Sensor {number}", blocks[:, n, :3], blocks[:, n, 3:], n == 0)
            for n, number in enumerate(sensors.values())
        ]
    return source.recording("ndi-wavefront" if states else "ndi-wave", coils, times=values[:, 0], unit="mm")


def _to_coil(channel: int, name: str, position: Array, quaternions: Array, may_be_pose: bool) -> Coil:
    """Returns the sensor as a coil. A 5-DOF sensor has Qz = 0, so one with a roll is the head's reference."""
    axes = orientation.from_quaternions(quaternions)
    if may_be_pose and (np.abs(quaternions[:, 3]) > 1e-3).mean() > 0.25:
        return Coil(channel, name, position, axes, hint="pose")
    return Coil(channel, name, position, axes[:, :1])
