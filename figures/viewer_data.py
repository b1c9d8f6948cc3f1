"""Packs the data for the report page's 3-D view: nested plain values, with arrays of integers among them."""

import base64
import zlib
from typing import Any

import numpy as np


def pack_arrays(value: Any) -> dict[str, Any]:
    """Returns the value with each array replaced by a reference into one deflated, base64-encoded buffer.

    Neighbouring vertices are alike, so the arrays are delta-encoded. The differences wrap around on overflow.
    """
    data = bytearray()

    def extract_arrays(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            deltas = np.diff(item.ravel(), prepend=item.dtype.type(0))
            entry = {"array": item.dtype.name, "start": len(data), "length": item.size}
            data.extend(deltas.tobytes() + bytes(-deltas.nbytes % 4))
            return entry
        if isinstance(item, dict):
            return {key: extract_arrays(element) for key, element in item.items()}
        return [extract_arrays(element) for element in item] if isinstance(item, list) else item

    return {"value": extract_arrays(value), "arrays": base64.b64encode(zlib.compress(data, 1)).decode()}
