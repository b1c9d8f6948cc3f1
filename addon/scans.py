"""From the files that the settings name to a speaker's own anatomy."""

from pathlib import Path

from ..assets import tongue as usual
from ..assets.template import template
from ..core.mesh import Mesh
from ..formats.scans import tetgen
from ..formats.scans.detect import read_surface
from ..solvers.anatomy.tongue import Flesh
from ..solvers.fem.soundness import checked
from ..solvers.scans import tongue as scanned
from ..solvers.scans.scan import Scan, cleaned
from .settings import Settings


def read_scan(path: Path, organ: str) -> Scan:
    if organ == "tongue" and path.suffix.lower() in tetgen.SUFFIXES:
        solid = checked(tetgen.read(path), str(path))
        return cleaned(Scan(str(path), organ, Mesh.of_triangles(solid.nodes, solid.boundary).surface(), solid))
    return cleaned(Scan(str(path), organ, read_surface(path)))


def tongue(settings: Settings) -> Flesh | None:
    if not settings.tongue:
        return None
    scan = read_scan(Path(settings.tongue), "tongue")
    if not settings.registered:
        scan = scan.moved(scanned.found_pose(scan, template()))
    return scanned.retopologised(scan, template(), usual.tongue(2))[0]
