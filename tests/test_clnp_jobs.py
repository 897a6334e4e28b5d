"""Jobs with protocol clnp."""

import os
import signal
import time

from lab import osi
from lab.clock import steady_clock
from lab.osi import nsap
from lab.traf import Jobs, refused

A, B, C = (nsap(number, number) for number in range(1, 4))
BAD_VALUE = 105


def start(jobs, host, timeout=20000, **settings):
    return jobs.start(protocol="clnp", host=host, timeout=timeout, **settings)


def wait_error(jobs, number, text):
    jobs.wait(number, lambda job: text in job.get("lastError", ""))


def test_jobs_count_as_others_do_across_a_router(lab):
    hosts = lab.file("hosts", f"{C} edge\n")
    jobs = Jobs(osi.chain(lab, 3, mtu={2: 400}, config={1: f"osi hosts {hosts}"})[0])
    numbers = [start(jobs, host, count=40, rate=200, sizeMin=8, sizeMax=2000)
               for host in ("edge", C)]
    for job in map(jobs.wait, numbers):
        assert [job[key] for key in ("sent", "received", "lost", "duplicates")] == [40, 40, 0, 0]
        assert job["octetsSent"] == job["octetsReceived"] > 40 * 8
        assert 0 < job["rttMin"] <= job["rttP50"] <= job["rttMax"]

    wait_error(jobs, start(jobs, nsap(9, 9), count=2),
               f"{B} reports error 0x80, destination address unreachable")
    wait_error(jobs, start(jobs, C, count=2, sizeMin=900, sizeMax=900, dontFragment="true"),
               f"{B} reports error 0x05")


def test_duplicates_and_reordering_by_a_system_that_returns_the_data_alone(lab):
    host = lab.host()
    lab.link("east", host, "west")
    wire = osi.Wire(host, "west")
    jobs = Jobs(lab.agent(f"osi address {A} interface east"))
    # A job that has seen a duplicate waits a whole timeout for more.
    number = start(jobs, B, count=3, rate=100, ttl=9, timeout=3000)
    requests = [wire.expect(osi.ECHO_REQUEST) for _ in range(3)]
    assert {(request.lifetime, len(request.data)) for request in requests} == {(9, 64)}
    for at in (1, 1, 0, 2):
        wire.send(requests[at].sender, osi.clnp(A, B, requests[at].data, osi.ECHO_RESPONSE))

    assert jobs.wait(start(jobs, B, count=50, rate=0, mode="sink"))["sent"] == 50
    for _ in range(50):
        wire.expect(osi.DATA)
    job = jobs.wait(number)
    assert [job[key] for key in ("received", "duplicates", "reordered")] == [3, 1, 1]


@steady_clock()
def test_waiting_for_the_control_thread_is_no_part_of_a_round_trip(lab):
    host = lab.host()
    lab.link("east", host, "west")
    wire = osi.Wire(host, "west")
    agent = lab.agent(f"osi address {A} interface east")
    jobs = Jobs(agent)
    number = start(jobs, B, duration=0, timeout=60000)
    wire.expect(osi.ECHO_REQUEST)

    # A reload from a pipe holds the control thread, while the worker goes on.
    config = agent.config_path.read_text()
    agent.config_path.unlink()
    os.mkfifo(agent.config_path)
    agent.send(signal.SIGHUP)
    with open(agent.config_path, "w") as pipe:
        time.sleep(1)
        wire.drain()
        released = time.monotonic()
        pipe.write(config)
    request = wire.expect(osi.ECHO_REQUEST)
    with agent.frozen():
        wire.send(request.sender, osi.clnp(A, B, request.data, osi.ECHO_RESPONSE))
        at_most = time.monotonic() - released
        time.sleep(1)
    assert 0 < jobs.wait(number, lambda job: job["received"])["rttMax"] / 1e6 < at_most + 0.25


def test_the_cap_and_the_allowed_targets_hold(lab):
    agent = lab.agent()
    jobs = Jobs(agent)
    with refused(BAD_VALUE, "has no OSI address"):
        start(jobs, A)
    hosts = lab.file("hosts", f"{B} other\n")
    config = f"osi address {A} interface lo\nosi hosts {hosts}\ntraf max-rate 50\n"
    assert agent.reload(config + "osi target 49.0001")
    for host, port, text in (("other", 0, f'add "osi target {B}"'), ("49.001", 0, "odd number"),
                             ("192.0.2.1", 0, "is an IP address"), (A, 7, "no port")):
        with refused(BAD_VALUE, text):
            start(jobs, host, port=port)
    job = jobs.wait(start(jobs, A, duration=400, rate=0))
    assert job["state"] == "done" and job["sent"] <= 50

    number = start(jobs, A, duration=0, rate=20)
    jobs.wait(number, lambda job: job["received"])
    assert agent.reload(config + "osi target 49.0002")
    wait_error(jobs, number, "not an allowed target")
