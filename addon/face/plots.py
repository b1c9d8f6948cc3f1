"""The comparison of the four models (Fagel 2008, figures 4 to 7), and each slider's extreme poses (figure 3)."""

import itertools

import numpy as np

from ...core.colour import PALETTE
from ...core.recording import Array
from ...core.roles import LIPS, REFERENCES, side
from ...figures import ticks
from ...figures.marks import Band, Dot, Figure, Line, Text
from ...solvers.face.comparison import KINDS
from ...solvers.face.components import OUTLIER_FRACTION, Component
from ...solvers.face.marker_mesh import triangulate_markers
from ...solvers.face.model import FaceModel

INK, GRID, GHOST = "#333333", "#e6e6e6", "#b8b8b8"
COLOURS = dict(zip(KINDS, (PALETTE[4], PALETTE[5], PALETTE[0], PALETTE[1]), strict=True))
PANELS = {
    "variance_explained": ("Cumulative variance", "% of the variance", 100),
    "absolute_variance": ("Absolute variance", "% of the variance", 100),
    "relative_variance": ("Relative variance", "% of the variance left", 100),
    "marker_error_mm": ("Mean marker error", "mm", 1),
}
PANEL_WIDTH, PANEL_HEIGHT, LEFT_MARGIN, TOP_MARGIN, COLUMN_GAP, ROW_GAP = 230, 190, 62, 62, 74, 110
FRONT_PROJECTION, SIDE_PROJECTION = np.array([[0, 1, 0], [0, 0, -1]]), np.array([[-1, 0, 0], [0, 0, -1]])
MAX_DOTS, MAX_POSES = 16, 12
CELL_SIZE, LABEL_WIDTH, HEADING_HEIGHT, BORDER = 220, 170, 56, 22


def _draw_curve(figure: Figure, points: Array, kind: str, dotted: Array) -> None:
    """A diamond says that a model is guided, and a filled mark that it is cubic, for print in grey."""
    colour, (is_guided, degree) = COLOURS[kind], KINDS[kind]
    figure.marks.append(Line(points, colour, 1.6))
    for x, y in dotted:
        for radius, ink in ((3.8, colour), (2.3, "#ffffff"))[: 1 if degree > 1 else 2]:
            half = 1.3 * radius * np.array([[-1, 0], [0, -1], [1, 0]])
            diamond = Band(half + (x, y), half * (1, -1) + (x, y), ink, 1)
            figure.marks.append(diamond if is_guided else Dot(x, y, radius, ink))


def draw_comparison(face: FaceModel) -> Figure:
    """Plots each measure against the number of components, for the training frames and for the held-out ones."""
    figure = Figure(
        LEFT_MARGIN + len(PANELS) * (PANEL_WIDTH + COLUMN_GAP) - COLUMN_GAP + 20,
        TOP_MARGIN + 2 * (PANEL_HEIGHT + ROW_GAP) - 20,
    )
    rows = {
        f"Training frames (n = {face.frames:,})": {kind: result.training for kind, result in face.results.items()},
        "Held-out frames (each fifth in turn)": {kind: result.held_out for kind, result in face.results.items()},
    }
    for column, (measure, (title, unit, factor)) in enumerate(PANELS.items()):
        curves = [
            {kind: factor * np.array(measures[measure]) for kind, measures in row.items()} for row in rows.values()
        ]
        values = np.array([list(row_curves.values()) for row_curves in curves])
        # A cubic that runs wild on held-out frames must not flatten all else.
        low = max(values.min(), -25) if values.min() < 0 or measure == "variance_explained" else 0
        y_ticks = ticks.enclosing(low, min(values.max(), 3 * values[0].max()))
        for row, row_curves in enumerate(curves):
            left, top = LEFT_MARGIN + column * (PANEL_WIDTH + COLUMN_GAP), TOP_MARGIN + row * (PANEL_HEIGHT + ROW_GAP)
            _draw_panel(figure, left, top, row_curves, y_ticks)
            x_label = "components" if measure in ("variance_explained", "marker_error_mm") else "component"
            figure.marks += [
                Text(left, top - 12, f"({'abcdefgh'[row * len(PANELS) + column]}) {title}"),
                Text(left + PANEL_WIDTH / 2, top + PANEL_HEIGHT + 36, x_label, "middle", 12),
                Text(left - 40, top + PANEL_HEIGHT / 2, unit, "middle", 12, is_upright=False),
            ]
    figure.marks += [
        Text(12, TOP_MARGIN - 38 + row * (PANEL_HEIGHT + ROW_GAP), name, size=15) for row, name in enumerate(rows)
    ]
    for number, kind in enumerate(KINDS):
        middle = np.array([LEFT_MARGIN + 14 + 190 * number, figure.height - 20])
        _draw_curve(figure, middle + [[-14, 0], [14, 0]], kind, middle[None])
        name = kind.replace("_", " ") + {"blind_linear": " (PCA)", "guided_cubic": " (gnoME)"}.get(kind, "")
        figure.marks.append(Text(middle[0] + 22, middle[1] + 4, name))
    return figure


def _draw_panel(figure: Figure, left: int, top: int, curves: dict[str, Array], y_ticks: Array) -> None:
    count = len(next(iter(curves.values())))

    def to_figure(numbers: Array, values: Array) -> Array:
        fractions = ((values - y_ticks[0]) / np.ptp(y_ticks)).clip(0, 1)
        return np.column_stack([left + (numbers - 0.5) / count * PANEL_WIDTH, top + PANEL_HEIGHT * (1 - fractions)])

    ends, numbers = np.array([0.5, count + 0.5]), np.arange(1, count + 1)
    for value in y_ticks:
        line = to_figure(ends, np.full(2, value))
        figure.marks += [Line(line, GRID), Text(left - 7, line[0, 1] + 4, f"{value:.4g}", "end", 12)]
    for number in numbers if count <= 10 else [n for n in ticks.enclosing(0, count) if 0 < n <= count]:
        foot = to_figure(np.array([number]), y_ticks[:1])
        figure.marks += [
            Line(foot + [[0, 0], [0, 5]], INK),
            Text(foot[0, 0], foot[0, 1] + 19, f"{number:g}", "middle", 12),
        ]
    figure.marks.append(Line(to_figure(ends[[0, 0, 1]], y_ticks[[-1, 0, 0]]), INK))
    for kind, values in curves.items():
        points = to_figure(numbers, values)
        _draw_curve(
            figure, points, kind, points[(values >= y_ticks[0]) & (values <= y_ticks[-1])][:: 1 + count // MAX_DOTS]
        )


def draw_extreme_poses(face: FaceModel) -> Figure:
    """Draws a row for each slider: both ends of its usual range, from the front and the side, over the pose at 0."""
    layout, base, shown = face.layout, face.model.base, face.model.moving[:MAX_POSES]
    ends = np.array(
        [base + component.at(np.array([component.low, component.high])) - component.terms[0] for component in shown]
    )
    drawn = np.array([not (layout.is_ema and name in REFERENCES) for name in layout.markers])
    corners = np.array([ends[:, :, drawn].min((0, 1, 2)), ends[:, :, drawn].max((0, 1, 2))])
    sizes = np.ptp(corners, axis=0)
    views = {"front": (FRONT_PROJECTION, drawn)} if sizes[1] > 0.2 * sizes.max() else {}
    views["side"] = SIDE_PROJECTION, drawn if layout.is_ema else _near_half(base)
    scale = (CELL_SIZE * (1.5 if len(views) == 1 else 1) - 2 * BORDER) / sizes.max()
    width, height = max(CELL_SIZE, scale * sizes[:2].max() + 2 * BORDER), max(64, scale * sizes[2] + 2 * BORDER)
    figure = Figure(round(LABEL_WIDTH + 2 * len(views) * width), round(HEADING_HEIGHT + len(shown) * height + 40))
    figure.marks.append(Text(12, 22, f"Extreme poses of the {face.rigged.replace('_', ' ')} model", size=15))
    edges, variances = triangulate_markers(layout)[1], face.results[face.rigged].training["absolute_variance"]
    for row, (component, pair) in enumerate(zip(shown, ends, strict=True)):
        top = HEADING_HEIGHT + row * height
        figure.marks.append(Line(np.array([[12, top], [figure.width - 12, top]]), GRID))
        _draw_caption(
            figure, top + height / 2, row, component, variances[row], np.linalg.norm(pair[1] - pair[0], axis=1).max()
        )
        for column, ((view, (axes, seen)), end) in enumerate(itertools.product(views.items(), (0, 1))):
            centre = np.array([LABEL_WIDTH + (column + 0.5) * width, top + height / 2])
            before, after = (centre + scale * (points - corners.mean(0)) @ axes.T for points in (base, pair[end]))
            _draw_pose(figure, before, after, edges[seen[edges].all(1)], seen, PALETTE[end])
            if row == 0:
                figure.marks.append(Text(centre[0], HEADING_HEIGHT - 8, f"{('low', 'high')[end]}, {view}", "middle"))
            if row == 0 and end == 0 and layout.is_ema:
                figure.marks += [
                    Text(x, y - 7, _initials(name), "middle", 10, halo="#ffffff")
                    for (x, y), name, is_seen in zip(after, layout.markers, seen, strict=True)
                    if is_seen and (name in LIPS if view == "front" else not side(name))
                ]
    foot = figure.height - 18
    for column in range(2 * len(views)):
        figure.marks.append(
            Line(np.array([[0, HEADING_HEIGHT], [0, foot - 22]]) + (LABEL_WIDTH + column * width, 0), GRID)
        )
    percent = 100 * OUTLIER_FRACTION
    remark = f"20 mm. Ends: percentiles {percent:g} and {100 - percent:g}. Grey: all at 0. Side views face left."
    figure.marks += [
        Line(np.array([[12, foot], [12 + 20 * scale, foot]]), INK, 2),
        Text(18 + 20 * scale, foot + 4, remark, size=12),
    ]
    return figure


def _initials(role: str) -> str:
    """Returns a role's abbreviation as labs write it, for example TT for the tongue tip."""
    special = {"lip_left": "LC", "lip_right": "RC", "tongue_back": "TR"}
    return special.get(role) or "".join(word[0] for word in role.upper().split("_"))


def _near_half(points: Array) -> Array:
    """Returns a mask of the markers to draw from the side, where the far half of a face would clutter the near one."""
    return np.asarray(points[:, 1] * (1 if points[:, 1].max() > -points[:, 1].min() / 2 else -1) > -6)


def _draw_caption(
    figure: Figure, middle: float, row: int, component: Component, variance: float, travel: float
) -> None:
    figure.marks += [
        Text(12, middle - 10, f"{row + 1}  {component.name.replace('_', ' ')[:18]}", size=14),
        Text(12, middle + 8, f"{variance:.1%} of the variance", size=11),
        Text(12, middle + 23, f"travel up to {travel:.1f} mm", size=11),
    ]


def _draw_pose(figure: Figure, base: Array, moved: Array, edges: Array, seen: Array, colour: str) -> None:
    figure.marks += [Line(base[edge], GHOST, 0.6) for edge in edges]
    figure.marks += [Dot(x, y, 1.8, GHOST) for x, y in base[seen]]
    figure.marks += [Line(moved[edge], INK, 0.8) for edge in edges]
    figure.marks += [Line(np.array(pair), colour, 1.6) for pair in zip(base[seen], moved[seen], strict=True)]
    figure.marks += [Dot(x, y, 2.6, colour) for x, y in moved[seen]]
