"""The sample as each machine and corpus would store it, written from the formats' descriptions.

Each writer takes a path and (frames, 6, 3) points in mm, NaN where a sample is lost. It returns the path.
"""

import numpy as np
from scipy.io import savemat, wavfile
from scipy.spatial.transform import Rotation

from support.recordings import sample_tracks

RATE, AUDIO_RATE = 200, 16_000
NAMES = ["TT", "TB", "TD", "JAW", "UL", "LL"]
POINTS = np.stack(list(sample_tracks().values()), 1)
TIMES = np.arange(len(POINTS)) / RATE
POINTS[..., 1] = 0.3 * np.sin(3 * TIMES[:, None] + np.arange(6))  # no real coil keeps exactly to the midline
# Azimuth and elevation in degrees, and the coils' axes that they stand for.
PHI = 40 * np.arange(6) - 95 + 20 * np.sin(4 * TIMES[:, None])
THETA = 12 * np.arange(6) - 25 + 15 * np.cos(5 * TIMES[:, None])
AXES = (
    Rotation.from_euler("yz", np.column_stack([-THETA.ravel(), PHI.ravel()]), degrees=True)
    .apply((1, 0, 0))
    .reshape(POINTS.shape)
)
PALATE = np.column_stack([np.linspace(-55, -5, 30), 19 - 14 * np.linspace(0, 1, 30) ** 3])  # x and z
NDI_LOST, MICROBEAM_LOST = -3.697314e28, 1_000_000


def _carstens_rows(points, channels, vectors=False):
    """Seven values a channel: the position, phi and theta or a unit vector, an error and a spare. Lost is all zero."""
    values = np.zeros((len(points), channels, 7))
    values[:, :6, :3] = points
    values[:, :6, 3:6] = AXES if vectors else np.dstack([PHI, THETA, np.full_like(PHI, 2.5)])
    values[np.isnan(values).any(2)] = 0
    return values.reshape(len(points), -1)


def write_ag500(path, points=POINTS, vectors=False):
    _carstens_rows(points, 12, vectors).astype("<f4").tofile(path)
    return path


def write_ag501(path, points=POINTS):
    header = f"AG50xDATA_V003\n{1024:08}\nNumberOfChannels=16\nSamplingFrequencyHz={RATE}\n".encode().ljust(1024, b"\0")
    path.write_bytes(header + _carstens_rows(points, 16).astype("<f4").tobytes())
    return path


def write_carstens_text(path, points=POINTS, headed=True):
    endings = ("X", "Y", "Z", "phi", "theta", "RMS", "Extra")
    header = "\t".join(f"Ch{channel}_{ending}" for channel in range(1, 13) for ending in endings)
    np.savetxt(path, _carstens_rows(points, 12), "%.4f", "\t", header=header * headed, comments="")
    return path


def _quaternions():
    """(frames, 6, 4), scalar first: the shortest turns from z to each axis, as for a sensor that cannot sense roll."""
    halfway = np.dstack([1 + AXES[..., 2], np.cross((0, 0, 1), AXES)])
    return halfway / np.linalg.norm(halfway, axis=2, keepdims=True)


def _cells(values):
    return [f"{value:.7g}".replace("nan", "") for value in values]


def _write_rows(path, rows):
    path.write_text("".join("\t".join(row) + "\n" for row in rows))
    return path


def write_ndi_wave(path, points=POINTS, has_reference=False):
    """The older export: the position first, and empty cells where a sample is lost. The coils are sensors 3 to 8, and
    the 6-DOF reference is sensor 1."""
    rows = [["AudioTime[s]", "MeasId", "WavId"]]
    for number in [1] * has_reference + [3, 4, 5, 6, 7, 8]:
        rows[0] += [f"Sensor {number} Id", f"Sensor {number} Status", "X[mm]", "Y[mm]", "Z[mm]", "Q0", "Qx", "Qy", "Qz"]
    sensors = np.dstack([np.tile((2, 55), (*PHI.shape, 1)), points, _quaternions()])
    sensors[np.isnan(points[..., 0]), 2:] = np.nan
    if has_reference:
        sensors = np.hstack([np.tile((0, 55, 45, 70, -170, 0.5, -0.5, 0.5, 0.5), (len(points), 1, 1)), sensors])
    rows += [_cells([time, frame, 110 * frame, *sensors[frame].ravel()]) for frame, time in enumerate(TIMES)]
    return _write_rows(path, rows)


def write_wavefront(path, points=POINTS):
    """The quaternion first. A lost sample has NDI's mark, or plausible rubbish that only its state gives away."""
    tools, quaternions = [f"B5-00001-P0{1 + n // 2}-CH{n % 2}" for n in range(6)], _quaternions()
    headings = ["Frame", "State", "Q0", "Qx", "Qy", "Qz", "Tx", "Ty", "Tz"]
    rows = [["Wav Time", *(cell for tool in tools for cell in (tool, *headings))]]
    for frame, time in enumerate(TIMES):
        rows.append(_cells([time]))
        for tool, quaternion, point in zip(tools, quaternions[frame], points[frame], strict=True):
            state, values = "OK", [*quaternion, *point]
            if np.isnan(point).any():
                state, values = ("Tool Missing", [NDI_LOST] * 7) if frame % 2 else ("Bad Fit", [1, 0, 0, 0, 9, 9, 9])
            rows[-1] += [tool, str(frame), state, *_cells(values)]
    return _write_rows(path, rows)


def write_est(path, points=POINTS, order=None):
    """With mngu0's channel names. Binary if there is a byte `order`, "<" or ">", and else ASCII."""
    headings = [f"{name}_{kind}{axis}" for name in NAMES for kind in "po" for axis in "xyz"]
    lines = [
        "EST_File Track",
        f"DataType {'binary' if order else 'ascii'}",
        f"ByteOrder {'10' if order == '>' else '01'}",
    ]
    lines += [f"NumFrames {len(points)}", f"NumChannels {len(headings)}", "BreaksPresent true"]
    lines += [*(f"Channel_{number} {text}" for number, text in enumerate(headings)), "EST_Header_End"]
    values = np.column_stack([TIMES, np.ones(len(TIMES)), np.dstack([points, AXES]).reshape(len(points), -1)])
    if order:
        path.write_bytes("\n".join([*lines, ""]).encode() + values.astype(f"{order}f4").tobytes())
    else:
        np.savetxt(path, values, "%.6f", header="\n".join(lines), comments="")
    return path


def write_mview(path, points=POINTS, phones=()):
    """With a tone that is as long as the coils' tracks, and `phones` as (start, end, text)."""
    tone = 0.3 * np.sin(np.arange(len(points) * AUDIO_RATE // RATE) / 9)
    labels = np.array([(text, np.array([start, end])) for start, end, text in phones], [("LABEL", "O"), ("OFFS", "O")])
    elements = [("AUDIO", AUDIO_RATE, tone[:, None], labels)]
    elements += [(name, RATE, np.hstack([points[:, n], AXES[:, n]]), np.zeros(0)) for n, name in enumerate(NAMES)]
    struct = np.array(elements, [(field, "O") for field in ("NAME", "SRATE", "SIGNAL", "PHONES")])
    savemat(path, {"take": struct}, appendmat=False)
    return path


def write_bvh(path, points=POINTS, dialect="mngu0"):
    """One ROOT a coil. The rotation channels hold its axis in mngu0's dialect, and phi and theta in artk's."""
    turns = np.degrees(AXES) if dialect == "mngu0" else np.dstack([PHI, THETA, 0 * PHI])
    channels = "Xposition Yposition Zposition Xrotation Yrotation Zrotation"
    channels = channels if dialect == "mngu0" else channels.replace("pos", "Pos").replace("rot", "Rot")
    joints = [
        f"ROOT {name}\n{{\nOFFSET 0 0 0\nCHANNELS 6 {channels}\nEnd Site\n{{\nOFFSET 1 0 0\n}}\n}}" for name in NAMES
    ]
    header = "\n".join(["HIERARCHY", *joints, "MOTION", f"Frames: {len(points)}", f"Frame Time: {1 / RATE}"])
    values = np.dstack([points, turns])
    values[np.isnan(points[..., 0])] = 0
    np.savetxt(path, values.reshape(len(points), -1), "%.5f", header=header, comments="")
    return path


def write_microbeam(path, points=POINTS):
    """Microseconds, then x and y of UL, LL, T1 to T4, MNI and MNM in micrometres. T4 and MNM were never found."""
    pellets = np.full((len(points), 8, 2), np.nan)
    pellets[:, [2, 3, 4, 6, 0, 1]] = 1000 * points[..., ::2]
    values = np.nan_to_num(pellets, nan=MICROBEAM_LOST).reshape(len(points), -1)
    np.savetxt(path, np.column_stack([1e6 * TIMES, values]).round(), "%d", "\t")
    return path


def write_mocha(path, points=POINTS):
    """Time, a presence flag, and two banks of five coils in hundredths of a mm: all their x, then all their y.

    The coils are ui, li, ul, ll, tt and tb, td, v, a spare, bn. This x runs backwards.
    """
    coils = np.tile(np.array([(2.0, 8), *[(0, 0)] * 6, (-72, 13), (0, 0), (3, 62)]), (len(points), 1, 1))
    coils += np.random.default_rng(0).normal(0, 0.02, coils.shape)
    coils[:, [4, 5, 6, 1, 2, 3]] = points[..., ::2]
    banks = (coils * (-100, 100)).reshape(-1, 2, 5, 2).swapaxes(2, 3).reshape(len(points), -1)
    np.savetxt(path, np.column_stack([TIMES, np.ones(len(TIMES)), np.nan_to_num(banks)]), "%.6f")
    return path


def write_mocha_folder(folder):
    """One recording with its sound and labels, a palate outline and a licence."""
    folder.mkdir(parents=True)
    write_mocha(folder / "anna_001.ema")
    wavfile.write(folder / "anna_001.wav", AUDIO_RATE, (8000 * np.sin(np.arange(41_600) / 9)).astype("<i2"))
    (folder / "anna_001.lab").write_text("0 0.25 sil\n0.25 0.36 m\n0.36 0.58 aa\n")
    np.savetxt(folder / "anna_pal.txt", PALATE * (-100, 100), "%.2f")
    (folder / "LICENCE.txt").write_text("These data may be used for research.\n")
    return folder
