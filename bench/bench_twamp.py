"""The TWAMP server with 10,000 sessions at once, each with a packet a second.

First the tests' Python client holds them, on 1,000 connections that take the three modes in turn,
and checks every reply. Then another agent does, as encrypted jobs with a connection each. Those
take two descriptors a session, so there are fewer where the limit on open files is low.
"""

import contextlib
import itertools
import resource
import socket
import time
from typing import Any

from lab import Lab, wait_for
from lab.hemp import Manager
from lab.twamp import KEY, KEY_NAME, MODES, Client, Reply, udp_socket
from report import Report

SESSIONS = 10000
CONNECTIONS = 1000
SECONDS = 10
SERVER = f"twamp listen 127.0.0.1\n{KEY}"


def open_sessions(stack: contextlib.ExitStack) -> list[Any]:
    sessions = []
    for mode in itertools.islice(itertools.cycle(MODES.values()), CONNECTIONS):
        client = stack.enter_context(Client(mode=mode))
        udp = stack.enter_context(udp_socket("127.0.0.1"))
        sessions += [client.request(udp) for _ in range(SESSIONS // CONNECTIONS)]
        client.start()
    return sessions


def send_evenly(packets: list[tuple[Any, bytes]]) -> None:
    began = time.monotonic()
    for number, (session, packet) in enumerate(packets):
        if (early := began + number / SESSIONS - time.monotonic()) > 0:
            time.sleep(early)
        session.send(packet)


def read_replies(sessions: list[Any]) -> dict[tuple[int, int], float]:
    """For each session's port and packet, the microseconds for which the server held it."""
    by_port = {session.port: session for session in sessions}
    held = {}
    for udp in {session.socket for session in sessions}:
        udp.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while True:
                data, (_, port) = udp.recvfrom(256, socket.MSG_DONTWAIT)
                reply = by_port[port].packets.unpack(Reply, data)
                held[port, reply.sender_sequence] = (reply.time - reply.received) / 2**32 * 1e6
    return held


def measure_python_client(lab: Lab, report: Report) -> None:
    server = lab.agent(SERVER)
    with contextlib.ExitStack() as stack:
        sessions = open_sessions(stack)
        packets = [(session, session.packet()) for _ in range(SECONDS) for session in sessions]
        cpu = server.cpu_seconds()
        send_evenly(packets)
        time.sleep(1)
        cpu = server.cpu_seconds() - cpu
        report.value("sessions at once", Manager(server).get("twamp.sessionsOpen"), "sessions",
                     at_least=SESSIONS)
        held = sorted(read_replies(sessions).values())
        report.value(f"lost, of {len(packets):,}", len(packets) - len(held), "packets", at_most=0)
        report.value("held by the server, median", held[len(held) // 2], "us")
        report.value("held by the server, 99th percentile", held[len(held) * 99 // 100], "us")
        report.value("the server's CPU", 100 * cpu / SECONDS, "% of a core")
        report.value("the server's memory", server.memory_mb(), "MB")
    server.stop()


def measure_jobs(lab: Lab, report: Report, count: int) -> None:
    server = lab.agent(SERVER)
    served = Manager(server)
    began = time.monotonic()
    client = lab.agent(KEY + "".join(
        f"traf job j{number} 127.0.0.1 protocol twamp twampMode encrypted key {KEY_NAME} rate 1 "
        "duration 0\n" for number in range(count)))
    wait_for(lambda: served.get("twamp.sessionsOpen") == count, "the sessions", 40, interval=0.2)
    report.value(f"{count:,} encrypted jobs, until all have a session",
                 time.monotonic() - began, "s")
    time.sleep(SECONDS)
    rows = Manager(client).rows("traf.jobs", "totalSent", "totalReceived", "totalLost",
                                "totalUnsent")
    report.value("jobs that have had replies", sum(row["totalReceived"] > 0 for row in rows),
                 "jobs", at_least=count)
    report.value(f"lost or unsent, of {sum(row['totalSent'] for row in rows):,}",
                 sum(row["totalLost"] + row["totalUnsent"] for row in rows), "packets", at_most=0)
    report.value("the server's memory", server.memory_mb(), "MB")
    report.value("the client's memory", client.memory_mb(), "MB")


def measure(lab: Lab, report: Report) -> None:
    files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (files, files))
    measure_python_client(lab, report)
    measure_jobs(lab, report, min(SESSIONS, files // 3 // 1000 * 1000))
