"""Runs clnping and clntrace. A place is an agent, or a host for which the options say the rest."""

import json

from .core import Agent, program


def _command(tool, place, arguments):
    if isinstance(place, Agent):
        return place.host, [program(tool), "-S", place.socket, *arguments]
    return place, [program(tool), *arguments]


def run(tool, place, *arguments, **options):
    host, command = _command(tool, place, arguments)
    return host.run(*command, **options)


def spawn(tool, place, *arguments, **options):
    host, command = _command(tool, place, arguments)
    return host.spawn(*command, **options)


def ping(place, *arguments, count=1, **options):
    """clnping's JSON. It waits long for answers, unless the arguments have a -W."""
    return json.loads(run("clnping", place, "--json", "-c", count, "-i", "5ms", "-W", 20,
                          *arguments, **options).stdout)


def trace(place, *arguments, **options):
    """clntrace's JSON, with one try for each hop."""
    return json.loads(run("clntrace", place, "--json", "-q", 1, "-W", 20, *arguments,
                          **options).stdout)


def path(traced):
    """The responder and the error code of every try of a trace."""
    return [(probe.get("responder"), probe.get("reason"))
            for hop in traced["hops"] for probe in hop["probes"]]
