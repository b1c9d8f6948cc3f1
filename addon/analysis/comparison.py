"""Comparing recordings on the standard tongue, by energy curves and morphs (Yang et al. 2013, sections 6.3 and 6.4)."""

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
from ...solvers.analysis.energy import EnergyCurve
from ...solvers.anatomy import standard_tongue
from ...solvers.anatomy.tracks import usable_tracks
from ...solvers.fem.modal_warping import embed_points, interpolation_matrix
from ...solvers.fem.tongue import FemTongue
from ...solvers.preprocess.cleaning import start_at_zero
from ..mouth import simulation, speakers
from ..recording.reading import as_recording, expand_sources
from ..settings import Settings
from . import intervals

REGIONS = {"whole": "Whole tongue", "tip": "Near the tip", "dorsum": "Near the dorsum"}
STILL_MJ = 1e-7  # a tongue whose elastic energy stays below this does not move


def _solving_poses(
    recording: Recording, samples: Array, settings: Settings, earlier: FemTongue | None
) -> Work[tuple[FemTongue, Array]]:
    """Returns the standard tongue, and its (samples, modes) modal coordinates. An `earlier` tongue lends its modes."""
    settings = Settings(alignment="standard", contact=False).with_group("fem", settings)
    recording = as_recording(recording, settings)
    fitted = yield from speakers.fitting(recording, settings)
    tongue = yield from simulation.preparing_tongue(
        fitted.speaker, fitted.anchors, settings, earlier.model if earlier else None
    )
    return tongue, (
        yield from tongue.solving_modal_coordinates(
            recording, fitted.speaker.handle_tracks(usable_tracks(recording)), samples
        )
    )


def computing_curves(recordings: Iterable[Recording], count: int, settings: Settings) -> Work[Any]:
    """Returns a curve of elastic energy, in mJ, for each interval that the settings choose in `count` recordings."""
    curves: list[EnergyCurve] = []
    regions: dict[str, Array] = {}
    tongue: FemTongue | None = None
    for number, recording in enumerate(recordings):
        yield "Energy", number / count
        spans = [
            (span, intervals.samples_within(recording, span))
            for span in intervals.select_intervals(recording, settings)
        ]
        if not (spans := [(span, frames) for span, frames in spans if len(frames) > 1]):
            continue
        samples = np.unique(np.concatenate([frames for _, frames in spans]))
        work = _solving_poses(recording, samples, settings, tongue)
        tongue, q = finish(work) if regions else (yield from work)  # only the first has modes to wait for
        sites, material = standard_tongue.coil_sites(template()), tongue.material
        regions = regions or {
            name: energy.regional_energy_matrix(tongue.solid, tongue.modes, material, sites[f"tongue_{name}"])
            for name in ("tip", "dorsum")
        }
        values = {"whole": energy.elastic_energy(q, tongue.modes, material)} | {
            name: (q @ matrix * q).sum(1) for name, matrix in regions.items()
        }
        for span, frames in spans:
            energies = {name: series[np.searchsorted(samples, frames)] for name, series in values.items()}
            curves.append(
                EnergyCurve(
                    _group_name(recording, span, settings), recording.source.name, recording.times[frames], energies
                )
            )
    if not curves:
        if settings.label and not intervals.find_labelled(recording, settings.label):
            raise intervals.no_such_label(recording, settings.label)
        raise ArtirigError(
            recording.source, "the chosen time holds fewer than two of its samples", "Check --start and --end"
        )
    if max(curve.energies["whole"].max() for curve in curves) < STILL_MJ:
        raise ArtirigError(recording.source, "the tongue does not move against the jaw", "Choose a recording of speech")
    return curves


def _group_name(recording: Recording, span: Label, settings: Settings) -> str:
    folder, label = recording.source.absolute().parent.name, span.text if settings.label or settings.syllables else ""
    prefix = {"label": "" if label else recording.source.stem, "file": recording.source.stem, "folder": folder}
    return f"{prefix[settings.group]} {label}".strip()


def write_curves(output: Callable[[str], Path], curves: list[EnergyCurve], normalised: bool) -> dict[str, Any]:
    """Writes the curves as two tables and a plot, and returns each group's mean energies.

    `output` gives the path for each file's suffix.
    """
    groups = {name: [curve for curve in curves if curve.group == name] for name in sorted({c.group for c in curves})}
    means = {name: {r: energy.mean_curve(members, r, normalised) for r in REGIONS} for name, members in groups.items()}
    rows = (
        [curve.group, curve.file, token, *values]
        for token, curve in enumerate(curves, 1)
        for values in zip(curve.times, curve.time_axis(True), *curve.energies.values(), strict=True)
    )
    header = ["group", "file", "token", "time_s", "time_percent", *(f"{region}_mJ" for region in REGIONS)]
    results.write_table(output(".csv"), header, rows)
    rows = (
        [name, *values]
        for name, by_region in means.items()
        for values in zip(
            by_region["whole"][0],
            by_region["whole"][3],
            *(part for statistics in by_region.values() for part in statistics[1:3]),
            strict=True,
        )
    )
    header = ["group", "time_percent" if normalised else "time_s", "tokens"]
    results.write_table(output("-mean.csv"), header + [f"{r}_{s}_mJ" for r in REGIONS for s in ("mean", "sd")], rows)
    panels = {
        title: {
            name: energy_plot.Series(
                *means[name][region][:3],
                [np.column_stack([c.time_axis(normalised), c.energies[region]]) for c in members],
            )
            for name, members in groups.items()
        }
        for region, title in REGIONS.items()
    }
    figure = energy_plot.draw(panels, "Time (% of the interval)" if normalised else "Time (s)", "Elastic energy (mJ)")
    output(".svg").write_text(svg.render_figure(figure), "utf-8")
    fonts.write_png(figure, output(".png"))
    return {
        name: {
            "tokens": len(members),
            **{f"{r}_mJ": float(f"{np.mean([c.energies[r].mean() for c in members]):.4g}") for r in REGIONS},
        }
        for name, members in groups.items()
    }


def morphing(first: tuple[Recording, float], second: tuple[Recording, float], settings: Settings) -> Work[Any]:
    """Adds the morph between two moments to the current scene, and returns its object."""
    poses = []
    tongue: Any = None
    for recording, time in (first, second):
        tongue, (q,) = yield from _solving_poses(
            recording, intervals.select_samples(recording, Settings(at=time)), settings, tongue
        )
        poses.append(q)
    start, end = embed_points(tongue.solid, tongue.modes, tongue.solid.nodes).displacements(np.array(poses))
    if np.abs(end - start).max() < 0.01:
        raise ArtirigError(second[0].source, "the tongue has the same shape at both moments", "Choose two that differ")
    differences = interpolation_matrix(tongue.solid, tongue.mesh.vertices) @ morph.equalised_differences(
        tongue.solid, end - start
    )
    return segments.put_morph(
        bpy.context.scene, tongue.mesh, morph.fit_morph_polynomial(tongue.surface, *poses), differences.clip(0, 1)
    )


def _parse_moment(recording: Recording, word: str) -> tuple[Recording, float]:
    """Parses a time in seconds, or a label, which stands for the middle of its first interval."""
    if matches := intervals.find_labelled(recording, word):
        return recording, (matches[0].start + matches[0].end) / 2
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
    settings = settings or Settings()
    sources = expand_sources(recordings)
    if not sources:
        raise ArtirigError(folder, "there is no recording to compare", "Name at least one")
    words = (settings.morph or ",").split(",")
    if len(words) != 2 or (settings.morph and len(sources) > 2):
        raise ArtirigError(
            "--morph",
            f"{quoted(settings.morph or '')} is not two moments of one or two files",
            "Write it as 0.5,1.2 or t,k",
        )
    inputs = list(settings.files())

    def read(source: Recording | Path) -> Recording:
        recording = start_at_zero(as_recording(source, settings))
        inputs.extend(recording.files)
        return recording

    curves = finish(computing_curves(map(read, sources), len(sources), settings), progress)
    with replacing_all(Path(folder), "", inputs) as output:
        if settings.morph:
            ends = [
                _parse_moment(read(source), word.strip())
                for source, word in zip((sources[0], sources[-1]), words, strict=True)
            ]
            scene = stage.empty_scene(settings.fps)
            stage.set_up_morph_scene(scene, finish(morphing(ends[0], ends[1], settings), progress))
            save_copy(output("morph.blend"))
        return write_curves(lambda ending: output(f"energy{ending}"), curves, settings.normalise)


def saving_curves(recordings: list[Recording], path: Path, settings: Settings) -> Work[None]:
    """Writes the four files of `write_curves`, named after `path`."""
    curves = yield from computing_curves(recordings, len(recordings), settings)
    with replacing_all(
        path.parent, path.stem, [file for recording in recordings for file in recording.files]
    ) as output:
        write_curves(output, curves, settings.normalise)
