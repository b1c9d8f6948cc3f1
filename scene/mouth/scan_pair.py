"""Two scans side by side in the viewport, with a numbered marker at each point that the user has clicked on them."""

from typing import Any

import bpy
import numpy as np
from mathutils import Euler

from ...core.mesh import Mesh
from ...core.recording import Array
from ..blender import arrays, collections
from .meshes import mesh_from_polygons

HEIGHT_M = 0.3  # above a mouth at the origin
MARKER_MM, GAP_MM = 0.8, 12
VIEW_FROM_BELOW = Euler((np.pi, 0, 0))  # with the incisors at the top
VIEW_MARGIN = 1.4


class ScanPair:
    """Shows `meshes`, which are upright in head-frame mm and keyed by their names, until `remove` is called."""

    def __init__(self, scene: Any, meshes: dict[str, Mesh]) -> None:
        self._root = collections.start(scene, "Scans", bpy.data.objects.new("Scans", None))
        self._root.location.z, self._root.empty_display_size = HEIGHT_M, 0
        self._scans: dict[str, Any] = {}
        self._markers: list[Any] = []
        self._width_mm = GAP_MM + sum(float(np.ptp(mesh.vertices[:, 1])) for mesh in meshes.values())
        for side, (name, mesh) in zip((-1, 1), meshes.items(), strict=True):
            sizes = np.full(len(mesh.triangles), 3)
            data = mesh_from_polygons(name, mesh.vertices, mesh.triangles.ravel(), sizes)
            obj = self._scans[name] = collections.add_child(self._root, bpy.data.objects.new(name.capitalize(), data))
            inner_edge = side * (side * mesh.vertices[:, 1]).min()
            obj.location = arrays.to_scene(np.array([0, side * GAP_MM / 2 - inner_edge, 0]))
            obj.show_in_front = obj.hide_select = True
        self._centre_mm = np.array([-30, np.diff([np.ptp(mesh.vertices[:, 1]) for mesh in meshes.values()])[0] / 2, 0])

    def frame_in(self, view: Any) -> None:
        """Turns a 3-D view's region to look up at the scans."""
        view.view_location = arrays.to_scene(self._centre_mm) + (0, 0, HEIGHT_M)
        view.view_distance = VIEW_MARGIN * self._width_mm * arrays.METRES_PER_MM
        view.view_rotation, view.view_perspective = VIEW_FROM_BELOW.to_quaternion(), "ORTHO"

    def mark(self, name: str, origin: Any, direction: Any) -> Array | None:
        """Marks where a ray in the scene first meets the named scan. Returns that point on its mesh, or None."""
        scan = self._scans[name]
        # Starting near the scan keeps the precision of single floats, however far back an orthographic ray starts.
        offset = scan.location + self._root.location
        start = origin - offset
        is_hit, place, *_ = scan.ray_cast(start - direction * (start.dot(direction) + HEIGHT_M), direction)
        if not is_hit:
            return None
        marker = bpy.data.objects.new(f"{name.capitalize()} {len(self._markers) // 2 + 1}", None)
        marker.empty_display_type, marker.empty_display_size = "SPHERE", MARKER_MM * arrays.METRES_PER_MM
        marker.location, marker.show_name, marker.show_in_front = place + offset, True, True
        self._root.users_collection[0].objects.link(marker)
        self._markers.append(marker)
        return arrays.to_head(np.array(place))

    def unmark(self) -> None:
        """Removes the last marker."""
        bpy.data.objects.remove(self._markers.pop())

    def remove(self) -> None:
        scans = list(self._scans.values())
        data = [*(scan.data for scan in scans), self._root.users_collection[0]]
        bpy.data.batch_remove([*self._markers, *scans, self._root, *data])
