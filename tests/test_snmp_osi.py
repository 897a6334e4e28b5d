"""SNMP over CLTP: stock tools behind a relay reach an agent on a link with no IP."""

import concurrent.futures
import struct

import pytest

from lab import SOURCE, osi, snmp, tshark
from lab.snmp import JOB, P

NEAR, FAR = osi.nsap(1), osi.nsap(2)
LOCAL_ONLY = "rwcommunity local 127.0.0.1"
USER = ["createUser ops SHA password-1 AES password-2", "rouser ops priv"]


def build(lab, way):
    """Returns the agent at the far end, whose relay is on port 1161."""
    far = lab.host()
    lab.link("near0", far, "far0")
    if way == "embedded":
        lines = "".join(f"snmp config {line}\n" for line in [*snmp.ACCESS, LOCAL_ONLY, *USER])
    else:
        master = snmp.Master(far, "\n".join([LOCAL_ONLY, *USER]))
        lines = master.subagent + "snmp osi master 127.0.0.1\n"
    agent = far.agent(f"{lines}osi address {FAR} interface far0")
    lab.agent(f"osi address {NEAR} interface near0\nsnmp osi relay 127.0.0.1:1161 {FAR}")
    relayed(lab).wait()
    return agent


def relayed(lab, *security):
    return snmp.Manager(lab, "127.0.0.1:1161", security or ("-v2c", "-c", "private"))


@pytest.mark.parametrize("way", ["embedded", "agentx"])
def test_stock_tools_work_under_the_same_access_control(lab, way):
    build(lab, way)
    manager = relayed(lab)
    job = [f"{JOB}.17.5", "i", 4, f"{JOB}.9.5", "s", "127.0.0.1"]
    assert relayed(lab, "-v2c", "-c", "public").refusal(*job)[0] == "noAccess"
    manager.set(*job)
    assert not relayed(lab, "-v2c", "-c", "wrong").answers(timeout=0.1)
    assert not relayed(lab, "-v2c", "-c", "local").answers(timeout=0.1)
    user = relayed(lab, "-v3", "-l", "authPriv", "-u", "ops", "-a", "SHA", "-A", "password-1",
                   "-x", "AES", "-X", "password-2")
    assert user.walk(f"{snmp.CLNS}.1.21.1.1") == {snmp.index(FAR): osi.octets(FAR)}

    # Responses that need segments, to several managers at once.
    expected = manager.read("snmpwalk", JOB)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        walks = pool.map(lambda _: manager.read("snmpbulkwalk", JOB, options=["-Cr100"]), range(4))
    assert len(expected) > 20 and list(walks) == [expected] * 4


def test_tshark_decodes_request_and_response(lab):
    build(lab, "embedded")
    wire = osi.Wire(lab, "near0")
    assert relayed(lab).get(f"{P}.1.2.0")
    wire.drain()
    capture = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + b"".join(
        struct.pack("<4I", 0, 0, len(frame), len(frame)) + frame for frame in wire.seen)
    fields = ["frame.protocols", "clnp.checksum.status", "snmp.data", "snmp.name", "_ws.malformed"]
    text = tshark.read(lab, SOURCE / "agent/snmp/snmp-osi.lua", lab.file("snmp.pcap", capture),
                       "-Y", "clnp", "-o", "clnp.always_decode_transport:TRUE", "-T", "fields",
                       *(f"-e{field}" for field in fields))
    assert [line.split(":")[-1].split() for line in text.splitlines()] == [
        ["snmp", "1", kind, f"{P[1:]}.1.2.0"] for kind in ("0", "2")]
