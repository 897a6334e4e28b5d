"""1,000 HTTP jobs and 1,000 DNS jobs, once a second each, beside blackbox_exporter making the same
probes of the same nginx and dnsmasq. Those are one link away, so a tap on loopback sees only the
UDP job whose send times are watched."""

import re
import selectors
import socket
import statistics
import time

from generator import wait_for_port
from lab import Agent, Lab, Process
from lab.services import Authority, dnsmasq, nginx
from lab.traf import FAR, NEAR, TARGETS, Jobs, Tap
from report import Report

JOBS = 1000
SECONDS = 5
ROUNDS = 3
RATE = 1000
EXPORTER_PORT = 9115
CONNECTIONS = 16
SERVER = FAR[0]
REPLY_ENDS = (b"\nprobe_success 1\n", b"\nprobe_success 0\n", b"\n0\r\n\r\n")
CHUNK_MARK = re.compile(rb"\r\n[0-9a-f]+\r\n")
OURS = {"http": f"http://{SERVER}/ protocol http expect hello",
        "dns": f"{SERVER} protocol dns query www.test expect 192.0.2.10",
        "https": f"https://{SERVER}/ protocol http expect hello"}
THEIRS = {"http": f"http://{SERVER}/", "dns": SERVER, "https": f"https://{SERVER}/"}
MODULES = """
modules:
  http: {prober: http, http: {preferred_ip_protocol: ip4, fail_if_body_not_matches_regexp: [hello]}}
  https:
    prober: http
    http:
      preferred_ip_protocol: ip4
      fail_if_body_not_matches_regexp: [hello]
      tls_config: {ca_file: %s}
  dns:
    prober: dns
    dns:
      preferred_ip_protocol: ip4
      query_name: www.test
      query_type: A
      validate_answer_rrs: {fail_if_none_matches_regexp: [192.0.2.10]}
"""


def declare(kinds: list[str], count: int, pace: str) -> str:
    return "".join(f"traf job {kind}{number} {OURS[kind]} {pace}\n"
                   for kind in kinds for number in range(count))


def totals(jobs: Jobs) -> tuple[int, int]:
    """Probes that were answered well, and those that were lost or missed."""
    rows = jobs.all("totalReceived", "totalLost", "totalMissed")
    return (sum(row.get("totalReceived", 0) for row in rows),
            sum(row.get("totalLost", 0) + row.get("totalMissed", 0) for row in rows))


def our_cost(lab: Lab, config: str) -> tuple[float, int]:
    """Microseconds of CPU for a probe, and how many failed."""
    jobs = Jobs(lab.agent(config))
    time.sleep(3)
    answered, began = totals(jobs)[0], time.monotonic()
    before = jobs.agent.cpu_seconds()
    time.sleep(SECONDS)
    share = (jobs.agent.cpu_seconds() - before) / SECONDS
    answered_now, failed = totals(jobs)
    rate = (answered_now - answered) / (time.monotonic() - began)
    jobs.agent.stop()
    return 1e6 * share / rate, failed


def their_cost(exporter: Process, kinds: list[str]) -> float:
    """It is asked as fast as it answers, on connections that stay open, which suits it best."""
    requests = [f"GET /probe?module={kind}&target={THEIRS[kind]} HTTP/1.1\r\n".encode() +
                b"Host: exporter\r\n\r\n" for kind in kinds]
    selector = selectors.DefaultSelector()
    connections = [socket.create_connection(("127.0.0.1", EXPORTER_PORT))
                   for _ in range(CONNECTIONS)]
    for connection in connections:
        selector.register(connection, selectors.EVENT_READ, bytearray())
        connection.sendall(requests[0])
    done, before, end = 0, exporter.cpu_seconds(), time.monotonic() + SECONDS
    while time.monotonic() < end:
        for key, _ in selector.select():
            assert isinstance(key.fileobj, socket.socket)
            key.data.extend(key.fileobj.recv(65536))
            if key.data.endswith(REPLY_ENDS):
                assert b"\nprobe_success 1\n" in CHUNK_MARK.sub(b"", key.data), key.data
                key.data.clear()
                done += 1
                key.fileobj.sendall(requests[done % len(requests)])
    cost = 1e6 * (exporter.cpu_seconds() - before) / done
    for connection in connections:
        connection.close()
    return float(cost)


def gap_errors(agent: Agent) -> list[float]:
    """Of a UDP job's sends, in microseconds and in order of size."""
    jobs = Jobs(agent)
    with Tap() as tap:
        number = jobs.start(rate=RATE, duration=SECONDS * 1000)
        time.sleep(SECONDS)
        assert jobs.wait(number)["sent"] == RATE * SECONDS
        times = [packet.time for packet in tap.packets() if packet.port == 7]
    return sorted(abs(later - earlier - 1e9 / RATE) / 1e3
                  for earlier, later in zip(times, times[1:]))


def mean(ordered: list[float]) -> float:
    return statistics.fmean(ordered)


def percentile_99(ordered: list[float]) -> float:
    return ordered[len(ordered) * 99 // 100]


def measure_send_times(lab: Lab, report: Report, load: str) -> None:
    """The peer is the same load from another agent, which takes as much of the two cores."""
    lab.agent("echo listen 127.0.0.1")
    rounds = []
    for _ in range(ROUNDS):
        quiet = lab.agent()
        alone = gap_errors(quiet)
        busy = lab.agent(load + "traf target 127.0.0.1")
        time.sleep(3)
        rounds.append((gap_errors(busy), gap_errors(quiet), alone))
        busy.stop()
        quiet.stop()
    for what, pick in ("mean", mean), ("99th percentile", percentile_99):
        ours, apart, unloaded = (statistics.median(pick(each[who]) for each in rounds)
                                 for who in range(3))
        report.ratio(f"a UDP job's gap error among them, {what}", ours, "in an agent of its own",
                     apart, "us", at_most=1.5)
        report.ratio("the same", ours, "on an idle machine", unloaded, "us")


def measure(lab: Lab, report: Report) -> None:
    far = lab.host()
    lab.link("eth0", far, "eth0", f"{NEAR[0]}/24", f"{SERVER}/24")
    authority = Authority(lab)
    dnsmasq(far, "--host-record=www.test,192.0.2.10")
    nginx(far, "server { listen 80 backlog=4096; listen 443 ssl backlog=4096; "
          f"ssl_ecdh_curve X25519; {authority.issue(SERVER, 90)} return 200 hello; }}")
    exporter = lab.spawn("prometheus-blackbox-exporter", "--config.file",
                         lab.file("blackbox.yml", MODULES % authority.path),
                         f"--web.listen-address=127.0.0.1:{EXPORTER_PORT}")
    wait_for_port(lab, EXPORTER_PORT)
    head = f"{TARGETS}traf ca {authority.path}\n"
    for what, kinds, count, pace, target in (
            ("HTTP and DNS", ["http", "dns"], JOBS, "duration 0", 0.5),
            ("the same with a run for each", ["http", "dns"], JOBS, "count 1 interval 1s", 0.5),
            ("HTTPS, in 200 jobs", ["https"], 200, "duration 0", None)):
        rounds = [(*our_cost(lab, head + declare(kinds, count, pace)), their_cost(exporter, kinds))
                  for _ in range(ROUNDS)]
        ours, failed, theirs = zip(*rounds)
        report.ratio(f"CPU for a probe, {what}", statistics.median(ours), "blackbox_exporter",
                     statistics.median(theirs), "us", at_most=target)
        report.value("lost or missed", sum(failed), "probes", at_most=0)
    exporter.stop()
    measure_send_times(lab, report, head + declare(["http", "dns"], JOBS, "duration 0"))
