"""libhemp's binary interface, and what hemp.h declares."""

import re

from lab import BUILD, SOURCE

LIBRARY = BUILD / "hemp/client/.libs/libhemp.so"
HEADER = SOURCE / "hemp/client/hemp.h"


def _binary(lab):
    yield "soname " + re.search(r"SONAME +(\S+)", lab.run("objdump", "-p", LIBRARY).stdout)[1]
    for symbol in re.findall(r" [TDBR] (\S+)", lab.run("nm", "-D", LIBRARY).stdout):
        yield f"symbol {symbol}"


def _prototypes(lab):
    """gcc writes them in one form, and without the parameters' names."""
    listing = lab.directory / "prototypes"
    lab.run("gcc", "-fsyntax-only", "-aux-info", listing, "-x", "c", HEADER)
    for prototype in re.findall(r"hemp\.h:.*\*/ extern (.*);", listing.read_text()):
        yield f"function {prototype}"


def _constants(kind, body):
    value = -1
    for name, given in re.findall(r"(\w+)(?: = ([^,]+))?", body):
        value = int(given, 0) if given else value + 1
        yield f"{kind}: {name} = {value}"


def _declarations():
    text = re.sub(r"/\*.*?\*/", "", HEADER.read_text(), flags=re.DOTALL)
    for macro in re.findall(r"^#define (\w+.* \S.*)", text, re.MULTILINE):
        yield f"macro {macro.strip()}"
    text = " ".join(text.split())
    yield from re.findall(r"typedef [^;]*", text)
    for kind, body in re.findall(r"(enum \w+) \{(.*?)\}", text):
        yield from _constants(kind, body)
    for kind, body in re.findall(r"(struct \w+) \{(.*?)\}", text):
        members = [member.strip() for member in body.split(";")[:-1]]
        for position, member in enumerate(members, 1):
            yield f"{kind}: member {position} is {member}"
        # Callers allocate this one, so it cannot grow.
        if kind == "struct hemp_error":
            yield f"{kind}: {len(members)} members"


def libhemp(lab):
    yield from _binary(lab)
    yield from _prototypes(lab)
    yield from _declarations()
