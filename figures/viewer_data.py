"""What the page's 3-D view is given: plain values, among which arrays of whole numbers, which are packed."""

import base64
import zlib
from typing import Any

import numpy as np


def packed(value: Any) -> dict[str, Any]:
    """Neighbouring vertices are alike, so each array is stored as its differences, which wrap round, and deflated."""
    data = bytearray()

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            steps = np.diff(item.ravel(), prepend=item.dtype.type(0))
            entry = {"array": item.dtype.name, "start": len(data), "length": item.size}
            data.extend(steps.tobytes() + bytes(-steps.nbytes % 4))
            return entry
        if isinstance(item, dict):
            return {key: plain(each) for key, each in item.items()}
        return [plain(each) for each in item] if isinstance(item, list) else item

    return {"value": plain(value), "arrays": base64.b64encode(zlib.compress(data, 1)).decode()}
