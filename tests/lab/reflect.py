"""Clients of the far-end services."""

import functools
import socket
import struct

from lab.hemp import Manager


def udp(host, port=None, source=None):
    """A socket that is connected to the port, or without one is bound to the host."""
    client = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    client.settimeout(20)
    client.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    if source or port is None:
        client.bind(source or (host, 0))
    if port is not None:
        client.connect((host, port))
    return client


def forge(source_port, port, payload):
    """Sends a datagram on loopback as if from a port that another program has."""
    with socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_UDP) as raw:
        header = struct.pack("!4H", source_port, port, 8 + len(payload), 0)
        raw.sendto(header + payload, ("127.0.0.1", 0))


@functools.lru_cache(maxsize=2)
def _manager(agent, pid):
    return Manager(agent)


def manager(agent):
    """A connection that is kept, since a new one first reads the names of all objects."""
    return _manager(agent, agent.pid)


def counters(agent, row=1):
    """A row of system.reflectors."""
    return manager(agent).get(f"system.reflectors.{row}")
