"""Midsagittal contours, as a drawing or a table."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...core.colour import INKS
from ...core.progress import Work
from ...core.recording import Array
from ...figures import legends, svg
from ...figures.marks import Box, Figure, Line, Text, stretches
from ...formats import results
from ...solvers.analysis.contours import contours
from ..settings import Settings
from . import moments
from .sheet import caption_of
from .subject import Subject, label_at

PARTS = ("Tongue", "Palate", "Velum", "Maxilla", "Mandible", "Lips", "Pharynx")
BESIDE_MM = {"Maxilla": 3, "Mandible": 3}  # the midline itself passes between the incisors
UNITS_A_MM, ROW, MARGIN_MM = 5, 20, (12, 14)
HEADER = ("file", "time_s", "phone", "part", "contour", "x_mm", "z_mm")


def _cut(subject: Subject, time: float) -> dict[str, list[Array]]:
    """Each part's (n, 2) lines of x and z."""
    sampler = subject.sampler
    sampler.go_to(subject.own(time))
    names = [name for name in PARTS if name in sampler.mouth.parts]
    found = {
        name: contours(sampler.points(name), sampler.triangles(name), 1, sampler.midline + BESIDE_MM.get(name, 0))
        for name in names
    }
    return {name: [line[:, ::2] for line in lines] for name, lines in found.items()}


def table(subjects: Sequence[Subject], path: Path, settings: Settings) -> Work[None]:
    first = subjects[0]
    times = moments.frames(first.recording, settings, first.sampler.mouth.clock.fps).tolist()
    times = moments.stills(first, settings) if settings.times or settings.phones else times

    def rows(subject: Subject, time: float) -> Iterator[list[str | float]]:
        own = subject.own(time)
        when: list[str | float] = [subject.recording.source.name, own, label_at(subject.phones or subject.words, own)]
        for part, lines in _cut(subject, time).items():
            for number, line in enumerate(lines, 1):
                yield from ([*when, part, number, x, z] for x, z in line.round(3).tolist())

    with results.table(path, HEADER) as write:
        for done, time in enumerate(times, 1):
            for subject in subjects:
                write(rows(subject, time))
            yield "Cutting", done / len(times)


def drawing(subjects: Sequence[Subject], path: Path, settings: Settings) -> Work[None]:
    """The moments over each other, in a panel for each mouth."""
    inks = INKS["greyscale" if settings.look == "greyscale" else "illustration"]
    times, cuts = moments.stills(subjects[0], settings), []
    for time in times:
        cuts.append([_cut(subject, time) for subject in subjects])
        yield "Cutting", len(cuts) / len(times)
    framed = np.concatenate([line for each in cuts for cut in each for line in cut["Tongue"] + cut["Palate"]])
    low, high = framed.min(0) - MARGIN_MM, framed.max(0) + np.add(MARGIN_MM, (14, 0))
    width, height = ((high - low) * UNITS_A_MM).round().astype(int).tolist()
    columns = max(1, width * len(subjects) // 190)
    figure = Figure(width * len(subjects), height + ROW * (1 + -(-len(times) // columns)))
    colours = inks.series(len(times))
    for place, subject in enumerate(subjects):
        box = Box(place * width, 0, width, height)
        for part in reversed(cuts[0][place]):
            poses = [each[place][part] for each in cuts]
            styles = [(ink, 2 if part == "Tongue" else 0.8) for ink in colours]
            if part != "Tongue" and all(_is_same(lines, poses[0]) for lines in poses):
                styles = [(inks.faint, 1.2)]
            for lines, style in zip(poses, styles, strict=False):
                runs = (run for line in lines for run in _inside(line, low, high))
                figure.marks += [Line((high - run) * UNITS_A_MM + (box.x, 0), *style) for run in runs]
        figure.marks += legends.scale_bar(box, UNITS_A_MM, inks)
        figure.marks += [legends.caption(box.x + legends.EDGE, 18, subject.recording.source.stem, inks)] * (
            len(subjects) > 1
        )
    for number, time in enumerate(times):
        x, y = legends.EDGE + number % columns * 190, height + ROW * (0.7 + number // columns)
        figure.marks.append(Line(np.array([[x, y], [x + 20, y]]), colours[number], 3))
        figure.marks.append(Text(x + 26, y + 4, caption_of(subjects[0], time)))
    path.write_text(svg.of_figure(figure, settings.print_width), "utf-8")


def _is_same(first: list[Array], second: list[Array]) -> bool:
    a, b = [np.array([(*line.min(0), *line.max(0)) for line in lines]) for lines in (first, second)]
    return len(first) == len(second) and np.allclose(a, b, atol=0.05)


def _inside(line: Array, low: Array, high: Array) -> list[Array]:
    is_inside = np.asarray(((line >= low) & (line <= high)).all(1))
    return [line[run] for run in stretches(is_inside) if len(run) > 1]
