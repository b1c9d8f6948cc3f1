"""Reading back what Artirig wrote: folders, tables and the HTML report."""

import base64
import csv
import json
import re
import zlib
from html import unescape

import numpy as np


def element(page, name):
    return unescape(re.search(rf'id="{name}">(.*?)</', page, re.DOTALL)[1])


def model_of(page):
    packed = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
    data = zlib.decompress(base64.b64decode(packed["arrays"]))

    def unpacked(item):
        if "array" not in item:
            return item
        return np.frombuffer(data, item["array"], item["length"], item["start"]).cumsum(dtype=item["array"])

    return json.loads(json.dumps(packed["value"]), object_hook=unpacked)


def rows(path):
    with path.open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def seen(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def shown_at(model, name, moment):
    """The vertices of a part in the page's 3-D view."""
    part, count = model["parts"][name], len(model["parts"][name]["scales"])
    weights = part["weights"].reshape(count, -1)[:, moment] * np.array(part["scales"])
    return (part["points"] * model["step"] + weights @ part["shapes"].reshape(count, -1)).reshape(3, -1).T
