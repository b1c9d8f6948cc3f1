"""A volume of voxels."""

from dataclasses import dataclass

import numpy as np

from .recording import Array

MAX_VOXELS, MIN_SLICES = 2**29, 4  # of a volume that is read


@dataclass(frozen=True, eq=False)
class Volume:
    """A 3-D image. `affine` maps an index into `values` to mm, which as read are the scanner's RAS coordinates."""

    values: Array
    affine: Array

    def moved(self, pose: Array) -> "Volume":
        """Returns the volume under the (4, 4) transform `pose`."""
        return Volume(self.values, pose @ self.affine)

    @property
    def corners(self) -> Array:
        """The (8, 3) centres of the corner voxels, in mm."""
        ends = np.indices((2, 2, 2)).reshape(3, -1).T * (np.array(self.values.shape) - 1)
        return np.asarray(ends @ self.affine[:3, :3].T + self.affine[:3, 3])

    def at(self, points: Array) -> Array:
        """Samples the volume at (..., 3) points by trilinear interpolation. Points outside it give NaN."""
        from scipy.ndimage import map_coordinates

        indices = (points - self.affine[:3, 3]) @ np.linalg.inv(self.affine[:3, :3]).T
        return np.asarray(map_coordinates(self.values, np.moveaxis(indices, -1, 0), np.float32, 1, cval=np.nan))
