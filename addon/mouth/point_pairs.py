"""Picking pairs of points, one on the palate and one on the maxilla, that start and constrain their registration."""

from typing import Any

import numpy as np

from ...assets.anatomy.template import template
from ...core.errors import ArtirigError
from ...core.progress import finish
from ...core.recording import Array
from ...scene.mouth.scan_pair import ScanPair
from ...solvers.geometry.transforms import principal_frame, transform_points
from ...solvers.registration import dental, palatal_vault
from ...solvers.registration.palate_fit import pose_of_pairs
from ...solvers.registration.scan import Scan
from ..settings import MIN_POINT_PAIRS, Settings
from .scans import cleaning_scans

ORGANS = ("palate", "maxilla")


def _upright_palate(scan: Scan) -> Scan:
    """Returns the scan about where a palate lies. One in which no vault is found is only laid flat."""
    try:
        return scan.transformed(palatal_vault.find_vault(scan, template(), None)[0])
    except ArtirigError:
        return scan.transformed(principal_frame(scan.mesh.vertices))


class Picking:
    """Shows the two scans, and collects points on the palate and the maxilla in turn."""

    def __init__(self, scene: Any, settings: Settings) -> None:
        scans = finish(cleaning_scans(settings))[0]
        self._scans = [_upright_palate(scans["palate"]), dental.orient_arch(scans["maxilla"], template())]
        self._points: list[Array] = []
        self.shown = ScanPair(scene, {scan.organ: scan.mesh for scan in self._scans})

    @property
    def prompt(self) -> str:
        """What the user is to do next."""
        pairs, is_half = divmod(len(self._points), 2)
        task = "Click the same place on the maxilla" if is_half else "Click a place on the palate"
        keys = f"Backspace: take back. {'Enter: finish. ' * (pairs >= MIN_POINT_PAIRS)}Esc: cancel."
        return f"Pair {pairs + 1}: {task}. {keys}"

    def click(self, origin: Any, direction: Any) -> None:
        """Adds the point where a ray meets the scan whose turn it is, if it does."""
        if (point := self.shown.mark(ORGANS[len(self._points) % 2], origin, direction)) is not None:
            self._points.append(point)

    def take_back(self) -> None:
        if self._points:
            self._points.pop()
            self.shown.unmark()

    def as_setting(self) -> str:
        """Returns the whole pairs as the value of `point_pairs`. It refuses too few, or ones that give no pose."""
        pairs = np.reshape(self._points[: len(self._points) // 2 * 2], (-1, 2, 3))
        if len(pairs) < MIN_POINT_PAIRS:
            raise ArtirigError("Point Pairs", f"there are only {len(pairs)}", f"Pick at least {MIN_POINT_PAIRS}")
        pose_of_pairs(pairs, "Point Pairs")
        in_files = [transform_points(pairs[:, n], np.linalg.inv(scan.pose)) for n, scan in enumerate(self._scans)]
        return ";".join(",".join(f"{value:.6g}" for value in pair) for pair in np.hstack(in_files))
