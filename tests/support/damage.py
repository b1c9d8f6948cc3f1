"""Seeded damage to a file, for the tests of the readers."""

import artirig
import numpy as np


def survived(original, folder, read, trials):
    """Reads damaged copies; anything but a result or an ArtirigError fails. Returns how many were refused."""
    random, refused = np.random.default_rng(len(original)), 0
    for trial in range(trials):
        data = bytearray(original)
        reach = len(data) if trial % 2 else min(len(data), 600)
        if trial % 3 == 0:
            del data[random.integers(reach) :]
        elif trial % 3 == 1:
            for at in random.integers(reach, size=4):
                data[at] = random.choice([*b"0919-.e,\t\n\0\xff", random.integers(256)])
        else:
            at = random.integers(reach)
            del data[at : at + random.integers(1, 40)]
        (folder / "damaged").write_bytes(data)
        try:
            read(folder / "damaged")
        except artirig.ArtirigError as error:
            assert "damaged" in error.source
            refused += 1
    return refused


def damaged_copies(data, seed, count):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        changed = bytearray(data)
        for at in rng.integers(0, min(len(data), rng.choice([24, 700, 10**6])), rng.integers(1, 4)):
            changed[at] = rng.choice([rng.integers(256), *b"0-9.\t\n"])
        yield bytes(changed[: rng.integers(1, len(data))] if rng.random() < 0.2 else changed)
