"""Recordings side by side on the standard tongue: energy curves and morphs."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...assets.anatomy.template import template
from ...core.errors import ArtirigError, quoted
from ...core.progress import Progress, Work, finish
from ...core.recording import Array, Label, Recording
from ...figures import energy_plot, svg
from ...formats import results
from ...formats.outputs import replacing_all
from ...scene.blender import fonts
from ...scene.blender.files import save_copy
from ...scene.mouth import segments, stage
from ...solvers.analysis import energy, morph
from ...solvers.analysis.energy import Curve
from ...solvers.anatomy import standard_tongue
from ...solvers.anatomy.tracks import usable_tracks
from ...solvers.fem.modal_warping import embedded, embedding
from ...solvers.fem.tongue import Tongue
from ...solvers.preprocess.cleaning import from_zero
from ..mouth import simulation, speakers
from ..recording.reading import as_recording, listed
from ..settings import Settings
from . import intervals

REGIONS = {"whole": "Whole tongue", "tip": "Near the tip", "dorsum": "Near the dorsum"}
STILL_MJ = 1e-7


def _posed(
    recording: Recording, numbers: Array, settings: Settings, earlier: Tongue | None
) -> Work[tuple[Tongue, Array]]:
    """The standard tongue, and its modal coordinates at those samples. An `earlier` tongue lends its modes."""
    settings = Settings(alignment="standard", contact=False).with_group("fem", settings)
    recording = as_recording(recording, settings)
    fitted = yield from speakers.fitting(recording, settings)
    tongue = yield from simulation.preparing(
        fitted.speaker, fitted.anchors, settings, earlier.model if earlier else None
    )
    return tongue, (yield from tongue.posing(recording, fitted.speaker.tracks(usable_tracks(recording)), numbers))


def curving(recordings: Iterable[Recording], count: int, settings: Settings) -> Work[Any]:
    """A Curve for each interval that the settings choose."""
    curves: list[Curve] = []
    regions: dict[str, Array] = {}
    tongue: Tongue | None = None
    for number, recording in enumerate(recordings):
        yield "Energy", number / count
        spans = [(span, intervals.within(recording, span)) for span in intervals.chosen(recording, settings)]
        if not (spans := [(span, frames) for span, frames in spans if len(frames) > 1]):
            continue
        numbers = np.unique(np.concatenate([frames for _, frames in spans]))
        work = _posed(recording, numbers, settings, tongue)
        tongue, q = finish(work) if regions else (yield from work)  # only the first has modes to wait for
        sites, material = standard_tongue.sites(template()), tongue.material
        regions = regions or {
            name: energy.regional(tongue.solid, tongue.modes, material, sites[f"tongue_{name}"])
            for name in ("tip", "dorsum")
        }
        values = {"whole": energy.total(q, tongue.modes, material)} | {
            n: (q @ m * q).sum(1) for n, m in regions.items()
        }
        for span, frames in spans:
            own = {name: each[np.searchsorted(numbers, frames)] for name, each in values.items()}
            curves.append(Curve(_group(recording, span, settings), recording.source.name, recording.times[frames], own))
    if not curves:
        if settings.label and not intervals.labelled(recording, settings.label):
            raise intervals.no_such_label(recording, settings.label)
        raise ArtirigError(
            recording.source, "the chosen time holds fewer than two of its samples", "Check --start and --end"
        )
    if max(curve.energies["whole"].max() for curve in curves) < STILL_MJ:
        raise ArtirigError(recording.source, "the tongue does not move against the jaw", "Choose a recording of speech")
    return curves


def _group(recording: Recording, span: Label, settings: Settings) -> str:
    folder, label = recording.source.absolute().parent.name, span.text if settings.label or settings.syllables else ""
    prefix = {"label": "" if label else recording.source.stem, "file": recording.source.stem, "folder": folder}
    return f"{prefix[settings.group]} {label}".strip()


def write_curves(output: Callable[[str], Path], curves: list[Curve], normalised: bool) -> dict[str, Any]:
    """`output` gives the path for each file's ending. Returns each group's figures."""
    groups = {name: [curve for curve in curves if curve.group == name] for name in sorted({c.group for c in curves})}
    means = {name: {r: energy.summary(own, r, normalised) for r in REGIONS} for name, own in groups.items()}
    rows = (
        [curve.group, curve.file, token, *values]
        for token, curve in enumerate(curves, 1)
        for values in zip(curve.times, curve.along(True), *curve.energies.values(), strict=True)
    )
    header = ["group", "file", "token", "time_s", "time_percent", *(f"{region}_mJ" for region in REGIONS)]
    results.write_table(output(".csv"), header, rows)
    rows = (
        [name, *values]
        for name, own in means.items()
        for values in zip(
            own["whole"][0], own["whole"][3], *(part for each in own.values() for part in each[1:3]), strict=True
        )
    )
    header = ["group", "time_percent" if normalised else "time_s", "tokens"]
    results.write_table(output("-mean.csv"), header + [f"{r}_{s}_mJ" for r in REGIONS for s in ("mean", "sd")], rows)
    panels = {
        title: {
            name: energy_plot.Series(
                *means[name][region][:3], [np.column_stack([c.along(normalised), c.energies[region]]) for c in own]
            )
            for name, own in groups.items()
        }
        for region, title in REGIONS.items()
    }
    figure = energy_plot.draw(panels, "Time (% of the interval)" if normalised else "Time (s)", "Elastic energy (mJ)")
    output(".svg").write_text(svg.of_figure(figure), "utf-8")
    fonts.write_png(figure, output(".png"))
    return {
        name: {
            "tokens": len(own),
            **{f"{r}_mJ": float(f"{np.mean([c.energies[r].mean() for c in own]):.4g}") for r in REGIONS},
        }
        for name, own in groups.items()
    }


def morphing(first: tuple[Recording, float], second: tuple[Recording, float], settings: Settings) -> Work[Any]:
    """Adds the morph between two moments to the current scene, and returns its object."""
    poses = []
    tongue: Any = None
    for recording, time in (first, second):
        tongue, (q,) = yield from _posed(recording, intervals.frames(recording, Settings(at=time)), settings, tongue)
        poses.append(q)
    start, end = embedded(tongue.solid, tongue.modes, tongue.solid.nodes).displacements(np.array(poses))
    if np.abs(end - start).max() < 0.01:
        raise ArtirigError(second[0].source, "the tongue has the same shape at both moments", "Choose two that differ")
    shares = embedding(tongue.solid, tongue.mesh.vertices) @ morph.differences(tongue.solid, end - start)
    return segments.put_morph(
        bpy.context.scene, tongue.mesh, morph.polynomial(tongue.surface, *poses), shares.clip(0, 1)
    )


def _moment(recording: Recording, word: str) -> tuple[Recording, float]:
    """A time, or the middle of a label's first interval."""
    if found := intervals.labelled(recording, word):
        return recording, (found[0].start + found[0].end) / 2
    try:
        return recording, Settings(at=float(word)).at or 0.0
    except (ValueError, ArtirigError):
        raise intervals.no_such_label(recording, word) from None


def compare(
    recordings: Iterable[Recording | Path | str],
    folder: Path | str,
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Writes FOLDER/energy.svg, .png, .csv and energy-mean.csv, and returns each group's mean energies.

    With `settings.morph` it writes morph.blend too, which is for headless use: that replaces the open Blender file.
    """
    used = settings or Settings()
    sources = listed(recordings)
    if not sources:
        raise ArtirigError(folder, "there is no recording to compare", "Name at least one")
    words = (used.morph or ",").split(",")
    if len(words) != 2 or (used.morph and len(sources) > 2):
        raise ArtirigError(
            "--morph",
            f"{quoted(used.morph or '')} is not two moments of one or two files",
            "Write it as 0.5,1.2 or t,k",
        )
    inputs = list(used.files())

    def read(source: Recording | Path) -> Recording:
        recording = from_zero(as_recording(source, used))
        inputs.extend(recording.files)
        return recording

    curves = finish(curving(map(read, sources), len(sources), used), progress)
    with replacing_all(Path(folder), "", inputs) as output:
        if used.morph:
            ends = [
                _moment(read(source), word.strip())
                for source, word in zip((sources[0], sources[-1]), words, strict=True)
            ]
            scene = stage.empty_scene(used.fps)
            stage.present_morph(scene, finish(morphing(ends[0], ends[1], used), progress))
            save_copy(output("morph.blend"))
        return write_curves(lambda ending: output(f"energy{ending}"), curves, used.normalise)


def saving_curves(recordings: list[Recording], path: Path, settings: Settings) -> Work[None]:
    """All four files, named after `path`."""
    curves = yield from curving(recordings, len(recordings), settings)
    with replacing_all(path.parent, path.stem, [file for each in recordings for file in each.files]) as output:
        write_curves(output, curves, settings.normalise)
