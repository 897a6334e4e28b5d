"""The Lua dissector, in tshark, on a capture of a real agent."""

import collections
import signal

from lab import SOURCE, hemp, tshark, wait_for
from lab.hemp import BEGIN, CREATE, GET, Key, Manager, Monitor, leaf, nest, term

FIELDS = ("hemp.type hemp.id hemp.operation hemp.object hemp.error.code hemp.error.text "
          "hemp.event.code hemp.encrypt.key hemp.attributes.name hemp.malformed _ws.lua.error "
          "hemp.filter _ws.col.Info").split()


def test_tshark_decodes_a_capture(lab):
    lab.ip("link set lo mtu 1500 gso_max_size 16000")
    path = lab.directory / "hemp.pcap"
    with open(path, "wb") as output:
        capture = lab.spawn("dumpcap", "-q", "-i", "lo", "-B", "16", "-w", "-", stdout=output)
    monitor, probe = Monitor("127.0.0.2", 151), Manager(("127.0.0.1", 9), udp=True)

    def mark(text):
        probe.socket.sendto(text, ("127.0.0.3", 9))
        return text in path.read_bytes()
    wait_for(lambda: mark(b"the capture has begun"), "dumpcap", interval=0.2)

    key = Key("noc")
    lab.agent(f"hemp listen 127.0.0.1\nhemp password write hunter2\n{key.directive()}\n"
              f"{monitor.directive}")
    tcp = Manager("127.0.0.1", password="hunter2")
    udp = Manager("127.0.0.1", password="hunter2", udp=True)
    in_jobs = nest(3) + BEGIN + nest(2) + BEGIN
    tcp.exchange(tcp.message(nest(1, leaf(1)), GET, message_id=(1 << 63) - 1))
    tcp.query(nest(1), hemp.GET_ATTRIBUTES)
    tcp.query(in_jobs, (nest(1, leaf(9, "127.0.0.1"), leaf(6, "x" * 80)) + CREATE) * 14)
    assert tcp.request(in_jobs, nest(1, *[leaf(6)] * 250), GET).sections.indefinite
    tcp.query(in_jobs, term("and", hemp.sequence(term("not", term("present", leaf(1))))), GET)
    udp.request(hemp.operation(99))
    Manager("127.0.0.1", key=key).request(nest(1, leaf(1)), GET)
    udp.exchange(b"\xa0\x7f" + bytes(60))
    wait_for(lambda: mark(b"the capture may end"), "dumpcap", interval=0.2)
    capture.stop(signal.SIGINT)

    seen = collections.defaultdict(list)
    output = tshark.read(lab, SOURCE / "hemp/codec/hemp.lua", path, "-Y", "hemp && !icmp",
                         "-o", "tcp.reassemble_out_of_order:TRUE", "-Tfields", "-E", "aggregator=|",
                         *(f"-e{field}" for field in FIELDS))
    for line in output.splitlines():
        for field, values in zip(FIELDS, line.split("\t"), strict=True):
            seen[field] += values.split("|") if values else []
    assert seen["hemp.type"] == list("2" "01" "01" "01" "01" "01" "04" "3")
    assert seen["_ws.col.Info"][:2] == ["event 0 [reboot]", f"request {(1 << 63) - 1} GET"]
    assert seen["hemp.object"].count("3.2.1.6") == 14 + 14 * 250
    assert {"uptime", "authFailures"} <= set(seen["hemp.attributes.name"])
    assert seen["hemp.filter"] == ["and", "not", "present"]
    assert seen["hemp.error.code"] == ["104", "1"] and "99" in seen["hemp.error.text"][0]
    assert seen["hemp.encrypt.key"] == ["noc", "noc"]
    assert len(seen["hemp.malformed"]) == 1 and not seen["_ws.lua.error"]
