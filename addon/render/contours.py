"""Midsagittal contours, as a drawing or a table."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...core.colour import COLOUR_SCHEMES
from ...core.progress import Work
from ...core.recording import Array
from ...figures import legends, svg
from ...figures.marks import Box, Figure, Line, unbroken_runs
from ...formats import results
from ...solvers.analysis.contours import plane_contours
from ..settings import Settings
from . import moments
from .subject import AlignedMouth, caption_of, label_at

PARTS = ("Tongue", "Palate", "Velum", "Maxilla", "Mandible", "Lips", "Pharynx")
SECTION_OFFSET_MM = {"Maxilla": 3, "Mandible": 3}  # the midline itself passes between the incisors
UNITS_PER_MM, MARGIN_MM = 5, (12, 14)
HEADER = ("file", "time_s", "phone", "part", "contour", "x_mm", "z_mm")


def _section_contours(mouth: AlignedMouth, time: float) -> dict[str, list[Array]]:
    """Returns each part's midsagittal contours, as (n, 2) polylines of x and z in mm."""
    sampler = mouth.sampler
    sampler.go_to(mouth.local_time(time))
    names = [name for name in PARTS if name in sampler.mouth.parts]
    sections = {
        name: plane_contours(
            sampler.points(name), sampler.triangles(name), 1, sampler.midline + SECTION_OFFSET_MM.get(name, 0)
        )
        for name in names
    }
    return {name: [line[:, ::2] for line in lines] for name, lines in sections.items()}


def writing_table(mouths: Sequence[AlignedMouth], path: Path, settings: Settings) -> Work[None]:
    """Writes a CSV row for each point of each contour, at every frame or at the chosen moments."""
    first = mouths[0]
    times = moments.frame_times(first.recording, settings, first.sampler.mouth.clock.fps).tolist()
    times = moments.still_times(first, settings) if settings.times or settings.phones else times

    def rows(mouth: AlignedMouth, time: float) -> Iterator[list[str | float]]:
        local_time = mouth.local_time(time)
        when: list[str | float] = [
            mouth.recording.source.name,
            local_time,
            label_at(mouth.phones or mouth.words, local_time),
        ]
        for part, lines in _section_contours(mouth, time).items():
            for number, line in enumerate(lines, 1):
                yield from ([*when, part, number, x, z] for x, z in line.round(3).tolist())

    with results.open_table(path, HEADER) as write:
        for done, time in enumerate(times, 1):
            for mouth in mouths:
                write(rows(mouth, time))
            yield "Cutting", done / len(times)


def writing_svg(mouths: Sequence[AlignedMouth], path: Path, settings: Settings) -> Work[None]:
    """Draws the contours of the chosen moments over each other, in a panel for each mouth."""
    inks = COLOUR_SCHEMES["greyscale" if settings.look == "greyscale" else "illustration"]
    times, cuts = moments.still_times(mouths[0], settings), []
    for time in times:
        cuts.append([_section_contours(mouth, time) for mouth in mouths])
        yield "Cutting", len(cuts) / len(times)
    framed = np.concatenate([line for moment in cuts for cut in moment for line in cut["Tongue"] + cut["Palate"]])
    low, high = framed.min(0) - MARGIN_MM, framed.max(0) + np.add(MARGIN_MM, (14, 0))
    width, height = ((high - low) * UNITS_PER_MM).round().astype(int).tolist()
    figure = Figure(width * len(mouths), height)
    colours = inks.series(len(times))
    for index, mouth in enumerate(mouths):
        box = Box(index * width, 0, width, height)
        for part in reversed(cuts[0][index]):
            poses = [moment[index][part] for moment in cuts]
            styles = [(ink, 2 if part == "Tongue" else 0.8) for ink in colours]
            if part != "Tongue" and all(_have_same_bounds(lines, poses[0]) for lines in poses):
                styles = [(inks.faint, 1.2)]
            for lines, style in zip(poses, styles, strict=False):
                runs = (run for line in lines for run in _clip_to_box(line, low, high))
                figure.marks += [Line((high - run) * UNITS_PER_MM + (box.x, 0), *style) for run in runs]
        figure.marks += legends.scale_bar(box, UNITS_PER_MM, inks)
        if len(mouths) > 1:
            figure.marks.append(legends.caption(box.x + legends.MARGIN_PX, 18, mouth.recording.source.stem, inks))
    series = [legends.Series(caption_of(mouths[0], time), ink) for time, ink in zip(times, colours, strict=True)]
    legend, figure.height = legends.line_legend(series, Box(0, height, figure.width, 0), inks)
    figure.marks += legend
    path.write_text(svg.render_figure(figure, settings.print_width), "utf-8")


def _have_same_bounds(first: list[Array], second: list[Array]) -> bool:
    a, b = [np.array([(*line.min(0), *line.max(0)) for line in lines]) for lines in (first, second)]
    return len(first) == len(second) and np.allclose(a, b, atol=0.05)


def _clip_to_box(line: Array, low: Array, high: Array) -> list[Array]:
    is_inside = np.asarray(((line >= low) & (line <= high)).all(1))
    return [line[run] for run in unbroken_runs(is_inside) if len(run) > 1]
