"""What each view shows, from where, and how it is framed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mathutils import Euler

from ...core.recording import Array
from ..blender import arrays
from ..mouth import colours, stage
from ..mouth.sampler import WHOLE, Form, Sampler


@dataclass(frozen=True)
class View:
    """`turn` is the camera's, in degrees. The `framed` parts always fit in, with `margin` mm across and up.

    `parts` says how each is shown. Each of the `veils` is laid over them with its opacity.
    """

    title: str
    turn: tuple[float, float, float]
    framed: tuple[str, ...] = ()
    margin: tuple[float, float] = (0, 0)
    parts: dict[str, Form] | None = None
    veils: tuple[tuple[float, dict[str, Form]], ...] = ()


VIEWS = {
    "side": View("Side", (90, 0, 90)),
    "three_quarter": View(
        "",
        (78, 0, 50),
        ("Tongue", "Palate", "Lips"),
        (14, 17),
        {"Tongue": WHOLE, "Mandible": WHOLE},
        ((0.42, {"Maxilla": WHOLE, "Palate": WHOLE}), (0.24, {"Lips": Form(without=("lining",))})),
    ),
    "front": View("Front", (90, 0, 0), ("Lips",), (14, 18)),
    "top": View(
        "Top", (0, 0, 180), ("Tongue", "Palate"), (12, 9), {"Tongue": WHOLE, "Mandible": Form(without=("bone",))}
    ),
}


@dataclass(frozen=True, eq=False)
class Aim:
    """A camera in the space of Coils: its 4 x 4 `matrix`, and the width and height that it takes in, in metres.

    With a `focal` length, as a share of the width, it is in perspective. Nothing may show outside a `bounded` one.
    """

    matrix: Array
    extent: tuple[float, float]
    focal: float | None = None
    bounded: bool = False

    def filling(self, width: int, height: int, bounded: bool = False) -> "Aim":
        """Widened to that shape."""
        across = max(self.extent[0], self.extent[1] * width / height)
        return replace(self, extent=(across, across * height / width), bounded=bounded)

    def project(self, points: Array) -> Array:
        """Head-frame mm to shares of the picture, from its top left."""
        inverse = np.linalg.inv(self.matrix)
        seen = arrays.to_scene(points) @ inverse[:3, :3].T + inverse[:3, 3]
        flat = seen[..., :2] * (self.focal * self.extent[0] / -seen[..., 2:] if self.focal else 1)
        return np.asarray(0.5 + flat / self.extent * (1, -1))


def shown(sampler: Sampler, view: str, is_real: bool) -> list[tuple[float, dict[str, Form]]]:
    """The parts, then those with the first veil, and so on; each with its opacity."""
    is_cut = view == "side"
    names = sampler.names(is_cut)
    forms = dict(VIEWS[view].parts or dict.fromkeys(names, Form(is_cut)))
    forms["Section"] = Form(is_cut, without=("coil",))  # the coils are an overlay, which may be turned off
    forms["Tongue"] = Form(is_cut, painted=painted(sampler, view, is_real))
    layers = []
    for opacity, veil in ((1.0, {}), *VIEWS[view].veils):
        forms |= veil
        layers.append((opacity, {name: form for name, form in forms.items() if name in names}))
    return layers


def painted(sampler: Sampler, view: str, is_real: bool) -> str | None:
    """The colour map on the tongue. Drawn from the top, one with no map or segments shows how near the palate is."""
    mouth = sampler.mouth
    is_free = len(mouth.parts["Tongue"].data.materials) == 1 and "palate_distance" in colours.available(mouth)
    return colours.shown(mouth) or ("palate_distance" if view == "top" and is_free and not is_real else None)


def aim(sampler: Sampler, view: str, times: Sequence[float]) -> Aim:
    """So that what matters stays in the picture at all those times. The cutaway goes by the mouth's own camera."""
    if view == "side":
        return _of_camera(sampler)
    turn, points = np.array(Euler(np.radians(VIEWS[view].turn).tolist()).to_matrix()), []
    for time in times:
        sampler.go_to(time)
        points += [_lips(sampler) if name == "Lips" else sampler.points(name) for name in VIEWS[view].framed]
    seen = arrays.to_scene(np.concatenate(points)) @ turn
    low, high = seen.min(0), seen.max(0)
    matrix = np.eye(4)
    matrix[:3, :3] = turn
    matrix[:3, 3] = turn @ ((low + high) / 2 + (0, 0, stage.DISTANCE_MM * arrays.METRES_PER_MM))
    across, up = (high - low)[:2] + 2 * np.array(VIEWS[view].margin) * arrays.METRES_PER_MM
    if view == "front":  # any wider, and the edge of the face would show
        return Aim(matrix, (float(across), float(up))).filling(*stage.RESOLUTION, bounded=True)
    return Aim(matrix, (float(across), float(up)))


def _lips(sampler: Sampler) -> Array:
    """The red of the lips, without the face around it."""
    red = sampler.vertices_of("Lips", "vermilion")
    return sampler.points("Lips")[red if len(red) else slice(None)]


def _of_camera(sampler: Sampler) -> Aim:
    camera, matrix = sampler.evaluated("Camera")
    data: Any = camera.data
    width, shape = data.ortho_scale, stage.RESOLUTION[1] / stage.RESOLUTION[0]
    focal = None if data.type == "ORTHO" else data.lens / data.sensor_width
    return Aim(np.array(matrix.normalized()), (width, width * shape), focal, bounded=True)


def at_one_scale(aims: list[Aim]) -> list[Aim]:
    """So that mouths side by side can be compared."""
    across, up = np.max([each.extent for each in aims], 0).tolist()
    return [replace(each, extent=(across, up)) for each in aims]
