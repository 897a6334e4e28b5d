"""Directives, commands and options, from what each program says of itself."""

import re

from lab import hempctl, program

# A fixed word of a usage line, as opposed to an operand, which is in capitals.
KEYWORD = r"(?<![\w-])(?:--)?[a-z0-9][a-z0-9-]*"
# Words such as "job run", up to an operand or the description.
LEADING_WORDS = r"[a-z][a-z-]*(?: [a-z][a-z-]*(?= |$))*"
# traf takes these, but its help does not list them.
TRAF_ALIASES = ["exit", "stop", "?"]


def _with_keywords(name, usage):
    yield name
    yield from (f"{name}: {word}" for word in re.findall(KEYWORD, usage))


def _job_settings(lab):
    """The columns of a job that "traf job" takes by name, and its shorthand for two of them."""
    columns = [item["name"] for item in lab.agent().json("describe", "traf.jobs")
               if item.get("access", "read-only") != "read-only"]

    def error(name):
        path = lab.file("setting.conf", f"traf job a 127.0.0.1 {name} 1\n")
        said = lab.run(program("hempd"), "-t", "-c", path, status=None).stderr
        return said.replace(str(path), "").replace(name, "")

    unknown = error("zzzzzz").partition(";")[0].strip()
    assert unknown
    return [name for name in columns + ["size"] if unknown not in error(name)]


def directives(lab):
    text = lab.run(program("hempd"), "--help").stdout.split("hempd.conf(5):")[1]
    for name, usage in re.findall(rf"^  ({LEADING_WORDS})(.*)", text, re.MULTILINE):
        yield from _with_keywords(name, usage)
    yield from (f"traf job: {name}" for name in _job_settings(lab))


def _options(name, text):
    """Each option in a help text, with whether it takes a value."""
    yield name
    for line in re.findall(r"^ {2,6}(-\S+(?: \S+)*)", text, re.MULTILINE):
        for flags, value in re.findall(r"(?:^| )((?:-\w, )?--?[\w-]+)( [^-\s])?", line):
            for flag in flags.split(", "):
                yield f"{name} {flag}{' VALUE' if value else ''}"


def _commands_in(text):
    listing = text.split("Commands:\n")[1].split("\n\n")[0]
    return re.findall(rf"^  ({LEADING_WORDS})", listing, re.MULTILINE)


def _hempctl(lab):
    text = lab.run(*hempctl.COMMAND, "--help").stdout
    yield from _options("hempctl", text)
    for command in _commands_in(text):
        text = lab.run(*hempctl.COMMAND, *command.split(), "--help").stdout
        yield from _options(f"hempctl {command}", text)
        for choices in re.findall(r"is one of:\n((?:  .*\n)+)", text):
            for word in re.findall(r"^  (\S+)", choices, re.MULTILINE):
                yield f"hempctl {command}: {word}"


def _traf(lab):
    for flag in ("-h", "--help", "-V", "--version"):
        if lab.run(program("traf"), flag, status=None).returncode == 0:
            yield f"traf {flag}"
    for command in _commands_in(lab.run(program("traf"), "--help").stdout) + TRAF_ALIASES:
        text = lab.run(program("traf"), input=f"help {command}\n", status=None).stdout
        if usage := re.match(r"usage: \S+(.*)", text):
            settings = re.findall(r"^  (\S+)", text, re.MULTILINE)
            yield from _with_keywords(f"traf> {command}", " ".join([usage[1], *settings]))


def commands(lab):
    for name in ("hempd", "clnping", "clntrace", "thinwire"):
        text = lab.run(program(name), "--help").stdout
        yield from _options(name, text)
        for command in re.findall(rf"^(?:Usage:)? +{name} ([a-z]+)", text, re.MULTILINE):
            yield f"{name} {command}"
    yield from _hempctl(lab)
    yield from _traf(lab)
