"""A volume of voxels."""

from dataclasses import dataclass

import numpy as np

from .recording import Array


@dataclass(frozen=True, eq=False)
class Volume:
    """`affine` takes an index into the 3-D `values` to mm: as read, the scanner's right, anterior and superior."""

    values: Array
    affine: Array

    def moved(self, pose: Array) -> "Volume":
        return Volume(self.values, pose @ self.affine)

    @property
    def corners(self) -> Array:
        ends = np.indices((2, 2, 2)).reshape(3, -1).T * (np.array(self.values.shape) - 1)
        return np.asarray(ends @ self.affine[:3, :3].T + self.affine[:3, 3])

    def at(self, points: Array) -> Array:
        """Interpolated at (..., 3) points; NaN outside."""
        from scipy.ndimage import map_coordinates

        indices = (points - self.affine[:3, 3]) @ np.linalg.inv(self.affine[:3, :3]).T
        return np.asarray(map_coordinates(self.values, np.moveaxis(indices, -1, 0), np.float32, 1, cval=np.nan))
