"""The comparison of the four models (Fagel 2008, figures 4 to 7), and each slider's extreme poses (figure 3)."""

import itertools

import numpy as np

from ...core.colour import PALETTE
from ...core.recording import Array
from ...core.roles import LIPS, REFERENCES, side
from ...figures import ticks
from ...figures.marks import Band, Dot, Figure, Line, Text
from ...solvers.face.comparison import KINDS
from ...solvers.face.components import RARE, Component
from ...solvers.face.marker_mesh import spanned
from ...solvers.face.model import FaceModel

INK, GRID, GHOST = "#333333", "#e6e6e6", "#b8b8b8"
COLOURS = dict(zip(KINDS, (PALETTE[4], PALETTE[5], PALETTE[0], PALETTE[1]), strict=True))
PANELS = {
    "variance_explained": ("Cumulative variance", "% of the variance", 100),
    "absolute_variance": ("Absolute variance", "% of the variance", 100),
    "relative_variance": ("Relative variance", "% of the variance left", 100),
    "marker_error_mm": ("Mean marker error", "mm", 1),
}
WIDTH, HEIGHT, LEFT, TOP, ACROSS, DOWN = 230, 190, 62, 62, 74, 110
FRONT, SIDE = np.array([[0, 1, 0], [0, 0, -1]]), np.array([[-1, 0, 0], [0, 0, -1]])
MOST_DOTS, MOST_POSES = 16, 12
CELL, LABELS, HEADING, BORDER = 220, 170, 56, 22


def _curve(figure: Figure, points: Array, kind: str, dotted: Array) -> None:
    """A diamond says that a model is guided, and a filled mark that it is cubic, for print in grey."""
    colour, (is_guided, degree) = COLOURS[kind], KINDS[kind]
    figure.marks.append(Line(points, colour, 1.6))
    for x, y in dotted:
        for radius, ink in ((3.8, colour), (2.3, "#ffffff"))[: 1 if degree > 1 else 2]:
            half = 1.3 * radius * np.array([[-1, 0], [0, -1], [1, 0]])
            diamond = Band(half + (x, y), half * (1, -1) + (x, y), ink, 1)
            figure.marks.append(diamond if is_guided else Dot(x, y, radius, ink))


def comparison(face: FaceModel) -> Figure:
    figure = Figure(LEFT + len(PANELS) * (WIDTH + ACROSS) - ACROSS + 20, TOP + 2 * (HEIGHT + DOWN) - 20)
    rows = {
        f"Training frames (n = {face.frames:,})": {kind: each.training for kind, each in face.results.items()},
        "Held-out frames (each fifth in turn)": {kind: each.held_out for kind, each in face.results.items()},
    }
    for column, (measure, (title, unit, factor)) in enumerate(PANELS.items()):
        curves = [{kind: factor * np.array(own[measure]) for kind, own in row.items()} for row in rows.values()]
        values = np.array([list(each.values()) for each in curves])
        # A cubic that runs wild on held-out frames must not flatten all else.
        low = max(values.min(), -25) if values.min() < 0 or measure == "variance_explained" else 0
        marked = ticks.enclosing(low, min(values.max(), 3 * values[0].max()))
        for row, each in enumerate(curves):
            left, top = LEFT + column * (WIDTH + ACROSS), TOP + row * (HEIGHT + DOWN)
            _panel(figure, left, top, each, marked)
            across = "components" if measure in ("variance_explained", "marker_error_mm") else "component"
            figure.marks += [
                Text(left, top - 12, f"({'abcdefgh'[row * len(PANELS) + column]}) {title}"),
                Text(left + WIDTH / 2, top + HEIGHT + 36, across, "middle", 12),
                Text(left - 40, top + HEIGHT / 2, unit, "middle", 12, is_upright=False),
            ]
    figure.marks += [Text(12, TOP - 38 + row * (HEIGHT + DOWN), name, size=15) for row, name in enumerate(rows)]
    for number, kind in enumerate(KINDS):
        middle = np.array([LEFT + 14 + 190 * number, figure.height - 20])
        _curve(figure, middle + [[-14, 0], [14, 0]], kind, middle[None])
        name = kind.replace("_", " ") + {"blind_linear": " (PCA)", "guided_cubic": " (gnoME)"}.get(kind, "")
        figure.marks.append(Text(middle[0] + 22, middle[1] + 4, name))
    return figure


def _panel(figure: Figure, left: int, top: int, curves: dict[str, Array], marked: Array) -> None:
    count = len(next(iter(curves.values())))

    def placed(numbers: Array, values: Array) -> Array:
        shares = ((values - marked[0]) / np.ptp(marked)).clip(0, 1)
        return np.column_stack([left + (numbers - 0.5) / count * WIDTH, top + HEIGHT * (1 - shares)])

    ends, numbers = np.array([0.5, count + 0.5]), np.arange(1, count + 1)
    for value in marked:
        line = placed(ends, np.full(2, value))
        figure.marks += [Line(line, GRID), Text(left - 7, line[0, 1] + 4, f"{value:.4g}", "end", 12)]
    for number in numbers if count <= 10 else [n for n in ticks.enclosing(0, count) if 0 < n <= count]:
        foot = placed(np.array([number]), marked[:1])
        figure.marks += [
            Line(foot + [[0, 0], [0, 5]], INK),
            Text(foot[0, 0], foot[0, 1] + 19, f"{number:g}", "middle", 12),
        ]
    figure.marks.append(Line(placed(ends[[0, 0, 1]], marked[[-1, 0, 0]]), INK))
    for kind, values in curves.items():
        points = placed(numbers, values)
        _curve(figure, points, kind, points[(values >= marked[0]) & (values <= marked[-1])][:: 1 + count // MOST_DOTS])


def poses(face: FaceModel) -> Figure:
    """A row for each slider: both ends of its usual range, from the front and the side, over the pose at 0."""
    layout, base, shown = face.layout, face.model.base, face.model.moving[:MOST_POSES]
    ends = np.array([base + each.at(np.array([each.low, each.high])) - each.terms[0] for each in shown])
    drawn = np.array([not (layout.is_ema and name in REFERENCES) for name in layout.markers])
    corners = np.array([ends[:, :, drawn].min((0, 1, 2)), ends[:, :, drawn].max((0, 1, 2))])
    sizes = np.ptp(corners, axis=0)
    views = {"front": (FRONT, drawn)} if sizes[1] > 0.2 * sizes.max() else {}
    views["side"] = SIDE, drawn if layout.is_ema else _near_half(base)
    scale = (CELL * (1.5 if len(views) == 1 else 1) - 2 * BORDER) / sizes.max()
    width, height = max(CELL, scale * sizes[:2].max() + 2 * BORDER), max(64, scale * sizes[2] + 2 * BORDER)
    figure = Figure(round(LABELS + 2 * len(views) * width), round(HEADING + len(shown) * height + 40))
    figure.marks.append(Text(12, 22, f"Extreme poses of the {face.rigged.replace('_', ' ')} model", size=15))
    edges, shares = spanned(layout)[1], face.results[face.rigged].training["absolute_variance"]
    for row, (component, pair) in enumerate(zip(shown, ends, strict=True)):
        top = HEADING + row * height
        figure.marks.append(Line(np.array([[12, top], [figure.width - 12, top]]), GRID))
        _caption(figure, top + height / 2, row, component, shares[row], np.linalg.norm(pair[1] - pair[0], axis=1).max())
        for column, ((view, (axes, seen)), end) in enumerate(itertools.product(views.items(), (0, 1))):
            centre = np.array([LABELS + (column + 0.5) * width, top + height / 2])
            before, after = (centre + scale * (points - corners.mean(0)) @ axes.T for points in (base, pair[end]))
            _pose(figure, before, after, edges[seen[edges].all(1)], seen, PALETTE[end])
            if row == 0:
                figure.marks.append(Text(centre[0], HEADING - 8, f"{('low', 'high')[end]}, {view}", "middle"))
            if row == 0 and end == 0 and layout.is_ema:
                figure.marks += [
                    Text(x, y - 7, _initials(name), "middle", 10, halo="#ffffff")
                    for (x, y), name, is_seen in zip(after, layout.markers, seen, strict=True)
                    if is_seen and (name in LIPS if view == "front" else not side(name))
                ]
    foot = figure.height - 18
    for column in range(2 * len(views)):
        figure.marks.append(Line(np.array([[0, HEADING], [0, foot - 22]]) + (LABELS + column * width, 0), GRID))
    remark = f"20 mm. Ends: percentiles {100 * RARE:g} and {100 - 100 * RARE:g}. Grey: all at 0. Side views face left."
    figure.marks += [
        Line(np.array([[12, foot], [12 + 20 * scale, foot]]), INK, 2),
        Text(18 + 20 * scale, foot + 4, remark, size=12),
    ]
    return figure


def _initials(role: str) -> str:
    """As labs write them."""
    special = {"lip_left": "LC", "lip_right": "RC", "tongue_back": "TR"}
    return special.get(role) or "".join(word[0] for word in role.upper().split("_"))


def _near_half(places: Array) -> Array:
    """From the side, the far half of a face would only clutter the near one."""
    return np.asarray(places[:, 1] * (1 if places[:, 1].max() > -places[:, 1].min() / 2 else -1) > -6)


def _caption(figure: Figure, middle: float, row: int, component: Component, share: float, travel: float) -> None:
    figure.marks += [
        Text(12, middle - 10, f"{row + 1}  {component.name.replace('_', ' ')[:18]}", size=14),
        Text(12, middle + 8, f"{share:.1%} of the variance", size=11),
        Text(12, middle + 23, f"travel up to {travel:.1f} mm", size=11),
    ]


def _pose(figure: Figure, base: Array, moved: Array, edges: Array, seen: Array, colour: str) -> None:
    figure.marks += [Line(base[edge], GHOST, 0.6) for edge in edges]
    figure.marks += [Dot(x, y, 1.8, GHOST) for x, y in base[seen]]
    figure.marks += [Line(moved[edge], INK, 0.8) for edge in edges]
    figure.marks += [Line(np.array(pair), colour, 1.6) for pair in zip(base[seen], moved[seen], strict=True)]
    figure.marks += [Dot(x, y, 2.6, colour) for x, y in moved[seen]]
