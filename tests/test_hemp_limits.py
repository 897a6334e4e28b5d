"""Large replies, slow and idle peers, and the limits that keep the agent answering."""

import os
import resource
import select
import socket

import pytest

from lab import hemp, wait_for
from lab.hemp import (BEGIN, CREATE, DELETE, END, GET, GET_MATCH, SET_MATCH, Key, Manager, leaf,
                      nest)

KEY = Key("noc")
CONFIG = f"hemp listen 0.0.0.0\nhemp password write pw\n{KEY.directive()}\n"
NAME = nest(1, leaf(1)) + GET
IN_JOBS = nest(3) + BEGIN + nest(2) + BEGIN
# Each job then takes 20 KB of a reply, so that few make a large one.
WIDE = nest(1, leaf(1), *[leaf(6)] * 250) + GET


def add_jobs(manager, count):
    job = nest(1, leaf(9, "127.0.0.1"), leaf(6, "x" * 80)) + CREATE
    assert not manager.request(IN_JOBS, job * count).error


def job_ids(response):
    return [int(row[1]) for row in response.data[3][2].children]


def stalled_reader(*program, **options):
    """A manager that has asked for much, got the start of it, and reads no more."""
    manager = Manager("127.0.0.1", **options)
    manager.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
    manager.send(manager.message(*program))
    assert select.select([manager.socket], [], [], 20)[0]
    return manager


def test_a_large_reply_streams_while_rows_change(lab):
    agent = lab.agent(CONFIG)
    local = Manager(agent)
    add_jobs(local, 100)
    small = local.request(IN_JOBS, GET)
    assert not small.sections.indefinite and not small.data[3][2].indefinite

    reader = stalled_reader(IN_JOBS, WIDE, hemp.operation(99), password="pw")
    local.query(IN_JOBS, *(nest(1, leaf(1, i)) + DELETE for i in range(2, 100)))
    add_jobs(local, 1)
    response = reader.receive()
    rows = response.data[3][2].children
    ids = [int(row[1]) for row in rows[:-1]]
    assert ids == [*range(1, len(ids) - 1), 100, 101] and len(ids) < 90
    assert response.sections.indefinite and not rows[0].indefinite
    assert response.error.code == 104 and rows[-1].is_application(0)
    assert not reader.request(NAME).error


def test_a_slow_reader_holds_little_memory_and_loses_a_revoked_reply(lab):
    agent = lab.agent(CONFIG)
    add_jobs(Manager(agent), 100)
    before = agent.memory_mb()
    revoked = [stalled_reader(IN_JOBS, WIDE * 400, password="pw") for _ in range(4)]
    kept = stalled_reader(IN_JOBS, WIDE, key=KEY)
    assert not Manager("127.0.0.1", password="pw").request(NAME).error
    assert agent.memory_mb() - before < 30  # of 3,200 MB asked for

    assert agent.reload(CONFIG.replace("write pw", "write new"))
    for reader in revoked:
        with pytest.raises(ConnectionResetError):
            reader.receive()
    assert job_ids(kept.receive()) == list(range(1, 101))


def test_a_large_sealed_reply_waits_in_a_file(lab):
    spool = lab.directory / "spool"
    spool.mkdir()
    agent = lab.agent(CONFIG, env={**os.environ, "TMPDIR": str(spool)})
    manager = Manager("127.0.0.1", key=KEY)
    add_jobs(manager, 30)
    descriptors = agent.descriptors()
    response = manager.request(IN_JOBS, WIDE)
    assert response.key is KEY and job_ids(response) == list(range(1, 31))
    assert agent.descriptors() == descriptors

    spool.rmdir()
    response = manager.request(IN_JOBS, WIDE)
    assert (response.key, response.type, response.error.code) == (KEY, hemp.PROTOCOL_ERROR, 6)
    assert "temporary file" in response.error.text and response.id != 0


def test_a_reply_too_large_for_udp_is_refused_before_any_change(lab):
    local = Manager(lab.agent(CONFIG))
    add_jobs(local, 4)
    manager = Manager("127.0.0.1", key=KEY, udp=True)
    job = nest(1, leaf(9, "127.0.0.1")) + CREATE
    comment = nest(1) + nest(1, leaf(6, "y" * 80)) + SET_MATCH
    before = local.get("traf.jobs")
    for program in (WIDE, job * 500, job + WIDE, comment * 200,
                    nest(1, leaf(1, 1)) + DELETE + nest(1, leaf(3, 1)) + WIDE[:-3] + GET_MATCH +
                    END + END + hemp.GET_ATTRIBUTES):
        response = manager.request(IN_JOBS, program)
        assert (response.type, response.error.code) == (hemp.APPLICATION_ERROR, 103)
        assert "use TCP" in response.error.text
    assert local.get("traf.jobs") == before
    assert len(job_ids(manager.request(IN_JOBS, job * 5, GET))) == 5 + 9


def test_one_datagram_holds_every_name_or_many_new_jobs(lab):
    local = Manager(lab.agent(CONFIG))
    manager = Manager("127.0.0.1", key=KEY, udp=True)

    def facts(node):
        return node.name, node.units, node.facts, [facts(each) for each in node.children.values()]

    assert facts(manager.root) == facts(local.root)
    job = nest(1, leaf(9, "127.0.0.1")) + CREATE
    assert len(job_ids(manager.request(IN_JOBS, job * 31))) == 31


def test_a_request_that_is_too_large_is_refused_at_once(lab):
    lab.agent(CONFIG)
    for octets in (b"\xa0\x84\x7f\xff\xff\xff", b"\xa0\x89" + b"\xff" * 9,
                   b"\xa0\x80" + b"\x04\x00" * 150000):
        error = Manager("127.0.0.1").exchange(octets).error
        assert error.code == 103 and "262144 octets" in error.text
    assert "64 levels" in Manager("127.0.0.1").exchange(b"\xa0\x80" * 20000).error.text
    manager = Manager("127.0.0.1", password="pw")
    assert not manager.request(nest(1, leaf(1, bytes(260000))), GET).error


def test_idle_and_slow_strangers_lock_nobody_out(lab):
    agent = lab.agent(CONFIG)
    early = Manager("127.0.0.1", password="pw")
    assert not early.request(NAME).error
    crowd = [Manager("127.0.0.1") for _ in range(70)]
    assert "64 connections from one address" in crowd[0].receive().error.text
    crowd += [Manager("127.0.0.1", source=f"127.0.1.{i % 5 + 1}") for i in range(280)]
    assert "limit of 256 connections" in crowd[69].receive().error.text
    for hoarder in crowd[-40:-1]:
        hoarder.send(b"\xa0\x83\x03\xff\x00" + bytes(140000))
    wait_for(lambda: Manager(agent).get("system.hemp.connections") < 256 - 20, "the hoarders")
    assert not Manager("127.0.0.1", password="pw").request(NAME).error
    assert not early.request(NAME).error

    pest = Manager("127.0.0.1")
    pest.send(nest(0) * 300)
    assert b"".join(iter(lambda: pest.socket.recv(65536), b"")).count(b"common header") == 256
    assert agent.log.count("HEMP manager") < 10


def test_idle_and_stalled_managers_make_way(lab):
    agent = lab.agent(CONFIG)
    add_jobs(Manager(agent), 100)
    resource.prlimit(agent.pid, resource.RLIMIT_NOFILE, (80, 80))  # a quarter is for managers
    idle = [Manager("127.0.0.1", password="pw")]
    for _ in range(40):
        assert not idle[-1].request(NAME).error
        idle.append(Manager("127.0.0.1", password="pw"))
    with pytest.raises(EOFError):
        idle[0].receive()

    readers = [stalled_reader(IN_JOBS, WIDE * 50, password="pw") for _ in range(22)]

    def served():
        try:
            return not Manager("127.0.0.1", password="pw").request(NAME).error
        except ConnectionError:
            return False
    wait_for(served, "a stalled reader to lose its place", interval=0.2)
    assert Manager(agent).get("system.hemp.connections") <= len(readers)


def test_managers_get_in_when_descriptors_have_run_out(lab):
    agent = lab.agent(CONFIG + "echo listen 127.0.0.1")
    tcp, udp = (Manager("127.0.0.1", key=KEY, udp=udp) for udp in (False, True))
    assert not tcp.request(NAME).error
    resource.prlimit(agent.pid, resource.RLIMIT_NOFILE, (agent.descriptors() + 1,) * 2)
    crowd = [Manager(("127.0.0.1", 7)) for _ in range(3)]
    agent.wait_log("cannot accept a connection")
    crowd += [Manager("127.0.0.1") for _ in range(8)]
    assert "limit on open files" in crowd[3].receive().error.text
    for _ in range(10):
        with Manager(agent) as local, Manager("127.0.0.1", password="pw") as late:
            assert not local.request(NAME).error and not late.request(NAME).error
    assert not tcp.request(NAME).error and not udp.request(NAME).error
    assert "a connection needs the reserve: Too many open files" in agent.log
