"""Reading, setting and notifications with stock net-snmp tools, both embedded and as a subagent."""

import itertools
import os
import re

import pytest

from lab import snmp, wait_for
from lab.snmp import JOB, P, ROUTE, SESSION

NEXT_HOP = "49.0001.0000.0000.0002.00"
SERVICES = "echo listen 127.0.0.1\nosi address 49.0001.0000.0000.0001.00 interface lo\n"
CREATE, DESTROY = 4, 6
START, ABORT = 1, 2


@pytest.fixture(params=["embedded", "agentx"])
def way(request, lab):
    """The lines that give an agent its SNMP."""
    return snmp.EMBEDDED if request.param == "embedded" else snmp.Master(lab).subagent


def start(lab, config, **options):
    return lab.agent(config + SERVICES, **options), snmp.Manager(lab).wait()


def define(number, host="127.0.0.1"):
    return [f"{JOB}.17.{number}", "i", CREATE, f"{JOB}.9.{number}", "s", host]


def add_route(destination):
    row = snmp.index(destination)
    return [f"{ROUTE}.7.{row}", "x", NEXT_HOP.replace(".", ""), f"{ROUTE}.2.{row}", "i", 1]


def arcs(name):
    return [int(arc) for arc in name.strip(".").split(".")]


def test_a_job_is_defined_started_aborted_and_ended_with_notifications(lab, way):
    traps = snmp.TrapReceiver(lab)
    _, manager = start(lab, way)
    assert traps.wait_event(0)[f"{P}.1.1.0"] == os.uname().nodename.encode()
    number = manager.get(f"{P}.3.3.0")
    manager.set(*define(number), f"{JOB}.11.{number}", "u", 0, f"{JOB}.13.{number}", "u", 200)
    assert manager.get(f"{JOB}.3.{number}") == 1
    assert manager.get(f"{JOB}.38.{number}") is None

    manager.set(f"{JOB}.4.{number}", "i", START)
    wait_for(lambda: manager.get(f"{JOB}.31.{number}") > 2, "replies")
    assert len(manager.get(f"{JOB}.5.{number}")) == 48
    assert len(manager.get(f"{SESSION}.4.1")) == 4
    manager.set(f"{JOB}.4.{number}", "i", ABORT)
    assert manager.get(f"{JOB}.3.{number}") == 3
    manager.set(f"{JOB}.17.{number}", "i", DESTROY)
    assert manager.walk(JOB) == {}
    manager.set(f"{JOB}.17.{number}", "i", DESTROY)

    assert traps.wait_event(1)[f"{JOB}.3.{number}"] == 2
    assert traps.wait_event(3)[f"{JOB}.3.{number}"] == 3
    assert traps.wait_event(4)[f"{JOB}.9.{number}"] == b"127.0.0.1"
    manager.set(*add_route("49.0002"))
    assert any(name.startswith(ROUTE) for name in traps.wait_event(7))
    last = manager.get(f"{P}.1.11.0")
    wait_for(lambda: len(traps.events()) > last, "every event")
    assert [trap[f"{P}.1.11.0"] for trap in traps.events()] == list(range(len(traps.events())))


def test_a_refused_set_names_its_error_and_changes_nothing(lab, way):
    agent, manager = start(lab, way)
    manager.set(*define(5), f"{JOB}.4.5", "i", ABORT)
    before = manager.walk(f"{P}.3"), manager.walk(f"{ROUTE}.7")
    good = [f"{JOB}.6.5", "s", "changed", *add_route("49.0002"), *define(6)]
    for error, *bad in [
        ("notWritable", f"{JOB}.3.5", "i", 2),
        ("notWritable", f"{JOB}.2.5", "u", 1),
        ("notWritable", f"{P}.77.0", "i", 1),
        ("wrongType", f"{JOB}.13.5", "s", "fast"),
        ("wrongLength", f"{JOB}.21.5", "s", "x" * 16),
        ("wrongLength", f"{JOB}.9.5", "s", "x" * 256),
        ("wrongValue", f"{JOB}.7.5", "i", 99),
        ("wrongValue", f"{JOB}.10.5", "u", 2**32 - 1),
        ("wrongValue", f"{JOB}.9.5", "x", "ff"),
        ("wrongValue", f"{JOB}.17.8", "i", 3),
        ("noCreation", f"{JOB}.17.0", "i", CREATE),
        ("noCreation", f"{JOB}.17.8.1", "i", CREATE),
        ("inconsistentName", f"{JOB}.6.8", "s", "no row"),
        ("inconsistentValue", f"{JOB}.17.8", "i", 1),
        ("inconsistentValue", f"{JOB}.17.5", "i", CREATE),
        ("inconsistentValue", f"{JOB}.17.5", "i", DESTROY),
        ("inconsistentValue", f"{ROUTE}.1.{snmp.index('49.0003')}", "x", "490004"),
        ("inconsistentValue", f"{JOB}.4.5", "i", ABORT),
    ]:
        assert manager.refusal(*good, *bad) == (error, bad[0])
    assert manager.get(f"{P}.1.15.0").startswith(b"j16 ")
    assert "snmp: refused a set: j16 " in agent.log
    assert manager.refusal(*define(9, "192.0.2.1"), f"{JOB}.4.9", "i", START)[0] == \
        "inconsistentValue"
    assert b"traf target" in manager.get(f"{P}.1.15.0")
    reader = snmp.Manager(lab, security=("-v2c", "-c", "public"))
    assert reader.refusal(*good)[0] == "noAccess"
    assert manager.refusal(*good, f"{JOB}.18.6", "i", 1)[0] in ("commitFailed", "inconsistentValue")
    assert b"state DIR" in manager.get(f"{P}.1.15.0")
    assert (manager.walk(f"{P}.3"), manager.walk(f"{ROUTE}.7")) == before

    manager.set(*good)
    assert manager.walk(f"{JOB}.6") == {"5": b"changed", "6": b""}
    assert snmp.index("49.0002") in manager.walk(f"{ROUTE}.7")


def test_walks_are_ordered_and_complete_from_any_name(lab, way):
    prefixes = ["49.0002", "49.00ff", "39", "47.0005.80ff"] + [f"48.{n:04x}" for n in range(12)]
    routes = "".join(f"osi route {each} via {NEXT_HOP} interface lo\n" for each in prefixes)
    _, manager = start(lab, way + routes)
    manager.set(*define(5), *define(2**31 - 1))
    names = list(manager.read("snmpbulkwalk", snmp.CLNS)) + list(manager.read("snmpbulkwalk", P))
    assert names == sorted(names, key=arcs)
    assert list(manager.read("snmpwalk", P)) == [name for name in names if name.startswith(P)]
    for column in range(1, 13):
        assert {f"{ROUTE}.{column}.{snmp.index(each)}" for each in prefixes} <= set(names)

    odd = [".1.3.6.1.3", ROUTE, f"{ROUTE}.1.3", f"{ROUTE}.1.3.73.4294967295", f"{ROUTE}.99",
           f"{ROUTE}.1" + ".3" * 100, P, f"{P}.1.1", f"{P}.1.1.0.0", f"{P}.1.3.0", f"{P}.2",
           f"{JOB}.1.2147483648", f"{JOB}.37"]
    answers = manager.run("snmpgetnext", *odd, options=["-On"]).stdout
    assert re.findall(r"^(\S+) = ", answers, re.MULTILINE) == [
        next(each for each in names if arcs(each) > arcs(name)) for name in odd]
    side_by_side = manager.read("snmpbulkget", f"{ROUTE}.1", f"{ROUTE}.7", options=["-Cr15"])
    assert len(side_by_side) == 30 and set(side_by_side) <= set(names)

    text = manager.run("snmpget", f"{P}.1.4.0", f"{P}.1.1.1", f"{JOB}.1.6", f"{P}.1.99.0").stdout
    assert [line.split()[4] for line in text.splitlines()] == ["Instance"] * 3 + ["Object"]
    old = snmp.Manager(lab, security=("-v1", "-c", "public"))
    assert old.walk(f"{JOB}.9", "snmpwalk") == manager.walk(f"{JOB}.9")


def test_a_value_is_found_behind_many_rows_that_have_none(lab):
    _, manager = start(lab, snmp.EMBEDDED)
    for first in range(1, 661, 60):
        manager.set(*itertools.chain(*map(define, range(first, first + 60))))
    assert manager.walk(f"{JOB}.38") == {}
    for number in 650, 600:
        manager.set(f"{JOB}.12.{number}", "u", 1, f"{JOB}.4.{number}", "i", START)
        wait_for(lambda: manager.get(f"{JOB}.3.{number}") == 4, "the job")
        starts = [f"{JOB}.38.{row}" for row in (1, 2, number - 1)]
        assert list(manager.read("snmpgetnext", *starts)) == [f"{JOB}.38.{number}"]
    assert list(manager.walk(f"{JOB}.38")) == ["600", "650"]
