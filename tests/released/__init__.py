"""What is released, as the built product shows it and as tests/data/released/ lists it.

Each list has one fact a line, so that an addition to the product changes no line that exists.
"""

from lab import SOURCE

from . import json_keys, library, objects, prometheus, usage

FOLDER = SOURCE / "tests/data/released"

# Each function takes a Lab, and yields the lines of its list.
LISTS = {
    "objects": objects.tree_objects,
    "events": objects.events,
    "oids": objects.oids,
    "directives": usage.directives,
    "commands": usage.commands,
    "json-keys": json_keys.json_keys,
    "libhemp": library.libhemp,
    "prometheus": prometheus.names,
}


def listed(path):
    lines = path.read_text().splitlines()
    return {line for line in lines if line and not line.startswith("#")}


def still_holds(entry, product):
    """An object that was read-only may become writable."""
    return any(entry.replace("read-only", access) in product
               for access in ("read-only", "read-write", "read-create"))


def differences(path, product):
    """The entries that the product has lost, and those that the list lacks."""
    entries = listed(path)
    lost = [entry for entry in entries if not still_holds(entry, product)]
    return sorted(lost), sorted(product - entries)


def extend(path, product):
    """Adds the product's new entries to a list, and returns them. It never drops one."""
    heading = [line for line in path.read_text().splitlines() if line.startswith("#")]
    _, new = differences(path, product)
    if new:
        path.write_text("\n".join(heading + sorted(listed(path) | product)) + "\n")
    return new
