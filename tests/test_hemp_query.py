"""The envelope and the query language, seen by the independent manager."""

import socket

import pytest

from lab import hemp
from lab.hemp import (BEGIN, CREATE, DELETE, END, GET, GET_ATTRIBUTES, GET_ATTRIBUTES_MATCH,
                      GET_MATCH, GET_RANGE, SET, SET_MATCH, Manager, Monitor, Refused, integer,
                      leaf, nest)

CONFIG = """
    hemp listen 127.0.0.1
    hemp listen [::1]
    hemp password write pw
    hemp password read look
    echo listen 127.0.0.1
"""
NAME = nest(1, leaf(1)) + GET
IN_JOBS = nest(3) + BEGIN + nest(2) + BEGIN
NEW_JOB = nest(1, leaf(9, "127.0.0.1")) + CREATE


def refusal(function, *arguments, **options):
    with pytest.raises(Refused) as caught:
        function(*arguments, **options)
    return caught.value


def indefinite(first_octet, *content):
    return bytes([first_octet, 0x80]) + b"".join(content) + bytes(2)


def test_the_envelope_on_every_transport(lab):
    agent = lab.agent(CONFIG)
    request = bytes.fromhex("a01f a20702010104027077 a30b0201010201000201070500 a407a1028100410101")
    reply = nest(0, bytes.fromhex("a30b0201010201010201070500"),
                 nest(4, nest(1, leaf(1, socket.gethostname()))))
    loose = indefinite(0xa0, indefinite(0xa2, request[4:11]), indefinite(0xa3, request[13:24]),
                       indefinite(0xa4, indefinite(0xa1, b"\x81\x82\0\0"), GET))
    managers = [Manager(host, udp=udp) for host in ("127.0.0.1", "::1") for udp in (False, True)]
    for manager in [*managers, Manager(agent)]:
        assert manager.exchange(request).raw == manager.exchange(loose).raw == reply

    manager = Manager("127.0.0.1", password="pw")
    manager.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for octet in loose:
        manager.send(bytes([octet]))
    manager.send(b"".join(manager.message(NAME, message_id=i) for i in range(100)))
    manager.socket.shutdown(socket.SHUT_WR)
    assert [manager.receive().id for _ in range(101)] == [7, *range(100)]
    with pytest.raises(EOFError):
        manager.receive()


def test_protocol_errors_have_their_offsets(lab):
    agent = lab.agent(CONFIG)
    good = hemp.message(NAME, 7, password="pw")
    for octets, code, offset, message_id in (
            (hemp.message(NAME, 7, password="pw", link=2), 2, 13, 7),
            (hemp.message(NAME, 7, password="pw", kind=9), 1, 16, 7),
            (good[:11] + b"\xa7" + good[12:], 1, 11, 0),
            (good[:24] + b"\xa5" + good[25:], 1, 24, 7),
            (good[:25] + b"\x30" + good[26:], 1, 24, 7),
            (hemp.message(NAME, 7, password="pw", reply_key=hemp.Key("none")), 4, 2, 7)):
        for udp in (False, True):
            manager = Manager("127.0.0.1", udp=udp)
            response = manager.exchange(octets)
            assert (response.type, response.id) == (hemp.PROTOCOL_ERROR, message_id)
            assert (response.error.code, response.error.offset) == (code, offset)
            assert manager.exchange(good).type == hemp.REPLY
    assert "version 2 is unknown" in agent.log

    for octets, offset in ((b"GET / HTTP/1.0\r\n\r\n", 0), (b"\xa0\xff", 1), (good[:20], 20)):
        manager = Manager("127.0.0.1")
        manager.send(octets)
        manager.socket.shutdown(socket.SHUT_WR)
        error = manager.receive().error
        assert (error.code, error.offset) == (1, offset)


def test_a_job_from_creation_to_its_end_with_events(lab):
    monitor = Monitor()
    lab.agent(CONFIG + monitor.directive)
    manager = Manager("127.0.0.1", password="pw")
    job = manager.create("traf.jobs", host="127.0.0.1", duration=0, comment="né")
    assert (job["id"], job["state"], job["comment"], job["rttMin"]) == (1, "defined", "né", None)
    assert "rowStatus" not in job

    start = bytes.fromhex("a300410102 a200410102 a103810101 a103840101 410109 410103 410103")
    assert manager.query(start).content == nest(3, nest(2, nest(1, leaf(4, 0))))
    error = refusal(manager.query, start)
    assert (error.code, error.text) == (107, "j9 Job already started")
    manager.set("traf.jobs.1.command", "abort")
    assert manager.set_match("traf.jobs", {"id": 1}, command="end") == []

    monitor.wait("jobEnded")
    assert [(event.id, event.code) for event in monitor.events] == [(0, 0), (1, 1), (2, 3), (3, 4)]
    assert monitor.events[0].named(manager)["system"]["name"] == socket.gethostname()
    assert monitor.events[2].named(manager)["traf"]["jobs"][0]["id"] == 1


def test_reading(lab):
    manager = Manager(lab.agent(CONFIG))
    for port in (1, 2, 1, 2, 1):
        manager.create("traf.jobs", host="127.0.0.1", port=port)

    def ids(*program):
        return [int(row[1]) for row in manager.query(IN_JOBS, *program)[3][2].children]

    assert ids(GET) == ids(nest(1), GET) == ids(nest(1, leaf(1)), GET) == [1, 2, 3, 4, 5]
    assert ids(nest(1, leaf(10, 2)), nest(1), GET_MATCH) == [2, 4]
    assert ids(nest(1, leaf(10, 2), leaf(1, 3)), nest(1), GET_MATCH) == []
    assert ids(nest(1, leaf(1, 3 + (1 << 32))), nest(1), GET_MATCH) == []
    assert ids(nest(1, leaf(37), leaf(1, 3)), nest(1), GET_MATCH) == [3]
    assert ids(integer(1), integer(2), GET_RANGE) == [2, 3]
    assert ids(integer(4), integer(1 << 62), GET_RANGE) == [5]
    assert ids(integer(9), integer(1), GET_RANGE) == ids(integer(0), integer(0), GET_RANGE) == []
    assert manager.query(nest(3, leaf(3), leaf(999), nest(77)), GET).content == \
        nest(3, leaf(3, 6), leaf(999), nest(77))
    assert {"system", "clns", "traf"} <= set(manager.get())


def test_attributes(lab):
    manager = Manager(lab.agent(CONFIG))
    sent, absent = manager.query(nest(3, nest(2, nest(1, leaf(30), leaf(999)))),
                                 GET_ATTRIBUTES)[3][2][1].children
    assert sent.is_application(2)
    assert [member.number for member in sent.children] == [0, 1, 2, 3, 4, 5]
    assert (int(sent[0]), int(sent[1]), sent[3].content, int(sent[5])) == (30, 2, b"sent", 1 << 64)
    assert [int(member) for member in absent.children] == [999, 5]
    (traf,) = manager.query(leaf(3), GET_ATTRIBUTES).children
    assert (int(traf[1]), traf[3].content) == (16, b"traf")
    assert manager.root["traf"]["jobs"].children[1]["state"].labels["started"] == 2

    for port in (1, 2, 1):
        manager.create("traf.jobs", host="127.0.0.1", port=port)
    rows = manager.query(IN_JOBS, nest(1, leaf(10, 1)), nest(1, leaf(30)), GET_ATTRIBUTES_MATCH)
    assert rows[3][2].content == 2 * nest(1, sent.raw)


def test_a_change_is_all_or_nothing(lab):
    manager = Manager(lab.agent(CONFIG))
    assert manager.set("clns.clnp", clnpDefaultLifeTime=9) == {"clnpDefaultLifeTime": 9}
    assert refusal(manager.set, "clns.clnp", clnpDefaultLifeTime=8, clnpInReceives=1).code == 106
    assert manager.get("clns.clnp.clnpDefaultLifeTime") == 9

    for _ in range(3):
        manager.create("traf.jobs", host="127.0.0.1", duration=0)
    manager.set("traf.jobs.3.command", "start")
    assert refusal(manager.set_match, "traf.jobs", {}, command="start").code == 107
    assert manager.rows("traf.jobs", "id", state="defined") == [{"id": 1}, {"id": 2}]
    assert manager.set_match("traf.jobs", {"state": "defined"}, rate=7) == [{"rate": 7}] * 2
    manager.delete("traf.jobs", rate=7)
    assert refusal(manager.delete, "traf.jobs", rate=7).code == 105

    reader = Manager("127.0.0.1", password="look")
    assert refusal(reader.set, "traf.jobs.3.command", "abort").code == 106
    assert refusal(reader.create, "traf.jobs", host="127.0.0.1").code == 106
    assert reader.rows("traf.jobs", "id", "state") == [{"id": 3, "state": "started"}]


def test_each_error_has_its_code_and_its_place(lab):
    manager = Manager(lab.agent(CONFIG))
    deep = b""
    for _ in range(17):
        deep = nest(1, deep)
    for before, culprit, after, code in (
            (b"", hemp.operation(99), b"", 104),
            (b"", END, b"", 101),
            (b"", BEGIN, b"", 101),
            (b"", nest(1), b"", 101),
            (b"\xa1\x02", b"\x81\x05", GET, 101),
            (b"", nest(99), BEGIN, 105),
            (b"", integer(1), GET, 105),
            (nest(1), CREATE, b"", 105),
            (nest(1, leaf(1, "x")), SET, b"", 106),
            (nest(3, nest(2, nest(1, leaf(13, 1)))), SET, b"", 105),
            (IN_JOBS, integer(-1), integer(1) + GET_RANGE, 105),
            (IN_JOBS + b"\xa1\x04", leaf(99, 1), DELETE, 105),
            (IN_JOBS + b"\xa1\x03", leaf(7, 77), CREATE, 105),
            (IN_JOBS + b"\xa1\x0b", leaf(13, 1 << 64), CREATE, 105),
            (IN_JOBS + nest(1, leaf(1, 9)) + nest(1, leaf(13, 1)), SET_MATCH, b"", 105),
            (deep[:-2], deep[-2:], GET, 103),
            (leaf(1) * 15, leaf(1), GET, 103),
            ((nest(1) + BEGIN + END) * 5000, GET, b"", 103)):
        program = before + culprit + after
        request = manager.message(program)
        error = manager.exchange(request).error
        assert (error.code, error.offset) == (code, len(request) - len(culprit + after)), error
        assert code != 103 or "limit" in error.text


def test_an_error_closes_every_open_object(lab):
    manager = Manager(lab.agent(CONFIG))
    response = manager.request(hemp.operation(99), NAME)
    assert response.type == hemp.APPLICATION_ERROR and len(response.data.children) == 1

    response = manager.request(NAME, IN_JOBS, hemp.operation(99), END, END, NAME)
    error = response.data.children[-1].raw
    assert (response.type, response.error.code) == (hemp.REPLY, 104)
    assert response.data.content == \
        nest(1, leaf(1, socket.gethostname())) + nest(3, nest(2, error), error) + error


def test_a_malformed_request_changes_nothing(lab):
    manager = Manager(lab.agent(CONFIG))
    for tail in (b"\x81\x7f", hemp.operation(99), END * 3, leaf(1), NEW_JOB[:-3] * 20):
        assert manager.request(IN_JOBS, NEW_JOB, tail).type == hemp.APPLICATION_ERROR
    assert manager.get("traf.jobs") == []

    # A refusal stops a sound query, and what came before it stays done.
    assert manager.request(IN_JOBS, NEW_JOB, nest(1, leaf(1, 9)), DELETE, NEW_JOB).error.code == 105
    assert len(manager.get("traf.jobs")) == 1


def test_events_reach_multicast_groups_and_follow_a_reload(lab):
    other = lab.host()
    lab.link("eth0", other, "eth0", "192.0.2.1/24", "192.0.2.2/24")
    lab.ip("route add 239.0.0.0/8 dev eth0", "addr add 2001:db8::1/64 dev eth0 nodad")
    with other.inside():
        v4 = Monitor("239.1.1.1", 151, interface="eth0")
    v6 = Monitor("ff15::151", 151, interface="eth0")
    agent = lab.agent("event to 239.1.1.1\nevent to [ff15::151]\nevent to 198.51.100.1")
    assert v4.next().name == v6.next().name == "reboot"
    assert "cannot send an event to 198.51.100.1:151: Network is unreachable" in agent.log

    late = Monitor()
    assert agent.reload(f"{late.directive}\nevent to 239.1.1.1")
    manager = Manager(agent)
    manager.create("traf.sessions")
    assert late.next().id == v4.next().id == 1
    assert v4.events[0].sender == v4.events[1].sender and v6.drain() == []
    assert manager.get("system.hemp.eventsUnsent") == 1
