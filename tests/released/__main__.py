"""Extends the lists from a build. scripts/update-released runs this."""

import pathlib
import sys
import tempfile

from lab import Lab

from . import FOLDER, LISTS, differences, extend

status = 0
for name, derive in LISTS.items():
    with tempfile.TemporaryDirectory(prefix="hempd-") as directory:
        with Lab(pathlib.Path(directory)) as lab:
            product = set(derive(lab))
    path = FOLDER / f"{name}.txt"
    lost, _ = differences(path, product)
    # A changed entry is one lost and one new, and the new one must not be listed.
    for entry in lost:
        print(f"{path.name}: not extended, since this has vanished or changed: {entry}",
              file=sys.stderr)
        status = 1
    for entry in [] if lost else extend(path, product):
        print(f"{path.name}: added {entry}")
sys.exit(status)
