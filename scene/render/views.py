"""The standard views of a mouth: which parts each shows, from where, and how it is framed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from mathutils import Euler

from ...core.recording import Array
from ..blender import arrays
from ..mouth import colours, stage
from ..mouth.sampler import WHOLE, PartForm, Sampler


@dataclass(frozen=True)
class View:
    """A standard view. `rotation_degrees` holds the camera's Euler angles.

    The `framed_parts` always fit into the picture, with a horizontal and a vertical `margin_mm`. `parts` says which
    parts are opaque and in which form; by default all are. Each of the `translucent_layers` is an opacity and the parts
    that are laid over the others with it. If it `looks_into_mouth`, what lies behind the lips is in shadow.
    """

    title: str
    rotation_degrees: tuple[float, float, float]
    framed_parts: tuple[str, ...] = ()
    margin_mm: tuple[float, float] = (0, 0)
    parts: dict[str, PartForm] | None = None
    translucent_layers: tuple[tuple[float, dict[str, PartForm]], ...] = ()
    looks_into_mouth: bool = False


VIEWS = {
    "side": View("Side", (90, 0, 90)),
    "three_quarter": View(
        "",
        (78, 0, 50),
        ("Tongue", "Palate", "Lips"),
        (14, 17),
        {"Tongue": WHOLE, "Mandible": WHOLE, "Lips": PartForm(without_tissues=("lining", "skin", "nostril"))},
        (
            (0.42, {"Maxilla": WHOLE, "Palate": WHOLE}),
            (0.24, {"Lips": PartForm(without_tissues=("lining",))}),
        ),
    ),
    "front": View("Front", (90, 0, 0), ("Lips",), (14, 20), looks_into_mouth=True),
    "top": View(
        "Top",
        (0, 0, 180),
        ("Tongue", "Palate"),
        (12, 9),
        {"Tongue": WHOLE, "Mandible": PartForm(without_tissues=("bone",))},
    ),
}


@dataclass(frozen=True, eq=False)
class Framing:
    """A camera in the space of Coils: its 4 x 4 `matrix`, and the width and height that it covers, in metres.

    With a `focal` length, given as a fraction of the sensor's width, the camera is perspective; otherwise it is
    orthographic. If it `is_bounded`, nothing outside its extent may show.
    """

    matrix: Array
    extent: tuple[float, float]
    focal: float | None = None
    is_bounded: bool = False

    def widened_to(self, width: int, height: int, is_bounded: bool = False) -> "Framing":
        """Returns the framing enlarged to the aspect ratio of `width` by `height`."""
        new_width = max(self.extent[0], self.extent[1] * width / height)
        return replace(self, extent=(new_width, new_width * height / width), is_bounded=is_bounded)

    @cached_property
    def _inverse(self) -> Array:
        return np.asarray(np.linalg.inv(self.matrix))

    def project(self, points: Array) -> Array:
        """Converts (..., 3) head-frame mm to (..., 2) fractions of the picture's size, from its top left."""
        inverse = self._inverse
        in_camera = arrays.to_scene(points) @ inverse[:3, :3].T + inverse[:3, 3]
        projected = in_camera[..., :2] * (self.focal * self.extent[0] / -in_camera[..., 2:] if self.focal else 1)
        return np.asarray(0.5 + projected / self.extent * (1, -1))


def render_layers(sampler: Sampler, view: str, is_realistic: bool) -> list[tuple[float, dict[str, PartForm]]]:
    """Returns the renders that are blended into a view, each as an opacity and the forms of its parts.

    The first has the opaque parts, and each further one adds a translucent layer.
    """
    is_cut = view == "side"
    names = sampler.names(is_cut)
    forms = dict(VIEWS[view].parts or dict.fromkeys(names, PartForm(is_cut)))
    forms["Section"] = PartForm(is_cut, without_tissues=("coil",))  # the coils are an overlay, which may be turned off
    forms["Tongue"] = PartForm(is_cut, colour_map=tongue_colour_map(sampler, view, is_realistic))
    layers = []
    for opacity, added in ((1.0, {}), *VIEWS[view].translucent_layers):
        forms |= added
        layers.append((opacity, {name: form for name, form in forms.items() if name in names}))
    return layers


def tongue_colour_map(sampler: Sampler, view: str, is_realistic: bool) -> str | None:
    """Returns the name of the colour map that a view shows on the tongue, if any.

    In the top view, unless it is realistic, a tongue with no colour map or segments shows its distance to the palate.
    """
    mouth = sampler.mouth
    can_show_distance = len(mouth.parts["Tongue"].data.materials) == 1 and "palate_distance" in colours.available_maps(
        mouth
    )
    return colours.shown_map(mouth) or (
        "palate_distance" if view == "top" and can_show_distance and not is_realistic else None
    )


def frame_view(sampler: Sampler, view: str, times: Sequence[float]) -> Framing:
    """Returns the framing that keeps the view's framed parts in the picture at all `times`.

    The side view uses the mouth's own camera.
    """
    if view == "side":
        return _camera_framing(sampler)
    rotation, points = np.array(Euler(np.radians(VIEWS[view].rotation_degrees).tolist()).to_matrix()), []
    for time in times:
        sampler.go_to(time)
        points += [
            _vermilion_points(sampler) if name == "Lips" else sampler.points(name) for name in VIEWS[view].framed_parts
        ]
    in_camera = arrays.to_scene(np.concatenate(points)) @ rotation
    low, high = in_camera.min(0), in_camera.max(0)
    matrix = np.eye(4)
    matrix[:3, :3] = rotation
    matrix[:3, 3] = rotation @ ((low + high) / 2 + (0, 0, stage.CAMERA_DISTANCE_MM * arrays.METRES_PER_MM))
    width, height = (high - low)[:2] + 2 * np.array(VIEWS[view].margin_mm) * arrays.METRES_PER_MM
    if view == "front":  # any wider, and the edge of the face would show
        return Framing(matrix, (float(width), float(height))).widened_to(*stage.RESOLUTION, is_bounded=True)
    return Framing(matrix, (float(width), float(height)))


def _vermilion_points(sampler: Sampler) -> Array:
    """Returns the vertices of the lips' vermilion, without the face around it."""
    vermilion = sampler.vertices_of("Lips", "vermilion")
    return sampler.points("Lips")[vermilion if len(vermilion) else slice(None)]


def _camera_framing(sampler: Sampler) -> Framing:
    camera, matrix = sampler.evaluated("Camera")
    data: Any = camera.data
    width, aspect = data.ortho_scale, stage.RESOLUTION[1] / stage.RESOLUTION[0]
    focal = None if data.type == "ORTHO" else data.lens / data.sensor_width
    return Framing(np.array(matrix.normalized()), (width, width * aspect), focal, is_bounded=True)


def equalise_scales(framings: list[Framing]) -> list[Framing]:
    """Gives all framings the largest extent among them, so that mouths side by side can be compared."""
    width, height = np.max([framing.extent for framing in framings], 0).tolist()
    return [replace(framing, extent=(width, height)) for framing in framings]
