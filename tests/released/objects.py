"""The tree as a running agent describes it, and the events and MIBs that the build derives."""

import re

from lab import BUILD

MODULES = ["HEMPD-MIB", "CLNS-MIB"]
ROOTS = {"enterprises": "1.3.6.1.4.1", "experimental": "1.3.6.1.3"}
LABEL = r"[\w-]+\(-?\d+\)"
DEFINITION = re.compile(r"^([a-z][\w-]*) (OBJECT IDENTIFIER|[A-Z]+-[A-Z]+)\b(.*?)::= \{ (.*?) \}",
                        re.MULTILINE | re.DOTALL)


def tree_objects(lab):
    for item in lab.agent().json("describe"):
        path = item["path"]
        yield f"{path} is [{item['tag']}] {item['type']} {item.get('access', '')}".rstrip()
        for fact in ("index", "units"):
            if item.get(fact):
                yield f"{path} {fact} {item[fact]}"
        for label in re.findall(LABEL, item.get("values", "")):
            yield f"{path} value {label}"


def events(lab):
    tables = lab.run(BUILD / "agent/schema_writer").stdout
    for code, name in re.findall(r'\{(\d+), "(\w+)"\}', tables.split("schema_events")[1]):
        yield f"{name} {code}"


def _clauses(kind, body):
    """What managers rely on in a definition. A range is left out, since it may be widened."""
    if syntax := re.search(r"SYNTAX +([A-Za-z][\w ]*\w)", body):
        yield f"syntax {syntax[1]}"
    if access := re.search(r"ACCESS +(\S+)", body):
        yield f"access {access[1]}"
    if index := re.search(r"INDEX +\{(.*?)\}", body, re.DOTALL):
        yield "index " + " ".join(index[1].split())
    for label in re.findall(LABEL, body):
        yield f"value {label}"
    if kind == "NOTIFICATION-TYPE":
        carried = re.search(r"OBJECTS +\{(.*?)\}", body, re.DOTALL)[1]
        for position, name in enumerate(re.findall(r"[\w-]+", carried), 1):
            yield f"object {position} {name}"


def oids(lab):
    for module in MODULES:
        text = re.sub(r'"[^"]*"|--.*', "", lab.run(BUILD / "agent/snmp/mibgen", module).stdout)
        definitions = DEFINITION.findall(text)
        arcs = {name: value.split() for name, _, _, value in definitions}

        def oid(name):
            return ROOTS.get(name) or ".".join([oid(arcs[name][0]), *arcs[name][1:]])

        for name, kind, body, _ in definitions:
            yield f"{module}::{name} is {oid(name)}"
            if kind in ("OBJECT-TYPE", "NOTIFICATION-TYPE"):
                yield from (f"{module}::{name} {clause}" for clause in _clauses(kind, body))
