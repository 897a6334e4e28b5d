"""Both ends of TWAMP, written from RFC 4656, 5357 and 6038. They share no code with hempd.

    with Client(mode=ENCRYPTED) as client:
        session = client.request()
        client.start()
        assert session.ping().sender_sequence == 0
"""

import collections
import contextlib
import hashlib
import hmac
import os
import socket
import struct
import threading
import time

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

OPEN, AUTHENTICATED, ENCRYPTED, REFLECT_OCTETS, SYMMETRICAL = 1, 2, 4, 32, 64
MODES = {"open": OPEN, "authenticated": AUTHENTICATED, "encrypted": ENCRYPTED}
KEY_NAME, SECRET = "alice", "open sesame"
KEY = f'traf key {KEY_NAME} "{SECRET}"\n'
NTP_AT_1970 = 2208988800
IP_RECVTTL = 12
WAIT = 20

REQUEST = struct.Struct("!4BIIHH16s16s16sIQQIHH4x")
Request = collections.namedtuple(
    "Request", "command version conf_sender conf_receiver slots packets sender_port receiver_port "
    "sender receiver sid padding start timeout type_p octets to_reflect")
Probe = collections.namedtuple("Probe", "sequence time estimate")
Reply = collections.namedtuple(
    "Reply", "sequence time estimate received sender_sequence sender_time sender_estimate ttl")
Arrival = collections.namedtuple("Arrival", "data source ttl dscp")
# The fields in open mode, and in the other two.
LAYOUTS = {Probe: ("!IQH", "!I12xQH6x"), Reply: ("!IQH2xQIQH2xB", "!I12xQH6xQ8xI12xQH6xB15x")}


class Refused(Exception):
    """Its argument is the value of Accept, or None for a greeting with no modes."""


def ntp(seconds=None):
    return int(((time.time() if seconds is None else seconds) + NTP_AT_1970) * 2**32) % 2**64


def cbc(key, iv=bytes(16)):
    return Cipher(algorithms.AES(key), modes.CBC(iv))


def mac(key, text):
    return hmac.digest(key, text, "sha1")[:16]


def token_cipher(secret, salt, count):
    return cbc(hashlib.pbkdf2_hmac("sha1", secret.encode(), salt, count, 16))


def family_of(host):
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def udp_socket(host, port=0, ttl=255):
    udp = socket.socket(family_of(host), socket.SOCK_DGRAM)
    level, options = ((socket.IPPROTO_IPV6, (socket.IPV6_UNICAST_HOPS, socket.IPV6_RECVHOPLIMIT,
                                             socket.IPV6_RECVTCLASS)) if ":" in host else
                      (socket.IPPROTO_IP, (socket.IP_TTL, IP_RECVTTL, socket.IP_RECVTOS)))
    for option, value in zip(options, (ttl, 1, 1)):
        udp.setsockopt(level, option, value)
    udp.setsockopt(socket.SOL_SOCKET, 33, 16 << 20)  # SO_RCVBUFFORCE
    udp.bind((host, port))
    udp.settimeout(WAIT)
    return udp


def receive(udp):
    data, control, _, source = udp.recvmsg(65536, 128)
    ttl, traffic_class = (int.from_bytes(value, "little") for _, _, value in control)
    return Arrival(data, source[:2], ttl, traffic_class >> 2)


class Control:
    """One end of a control connection."""

    def __init__(self, connection):
        self.socket = connection
        self.mode = OPEN
        self.aes_key = self.hmac_key = self.encryptor = self.decryptor = None
        self.sent = self.heard = b""  # what the next HMAC covers, besides its own message

    def read(self, count):
        data = b""
        while len(data) < count:
            if not (more := self.socket.recv(count - len(data))):
                raise EOFError
            data += more
        return self.decryptor.update(data) if self.decryptor else data

    def seal(self, text):
        if not self.encryptor:
            return text + bytes(16)
        covered, self.sent = self.sent + text, b""
        return self.encryptor.update(text + mac(self.hmac_key, covered))

    def send(self, text):
        self.socket.sendall(self.seal(text))

    def receive(self, count):
        text, given = self.read(count), self.read(16)
        covered, self.heard = self.heard + text, b""
        assert given == (mac(self.hmac_key, covered) if self.decryptor else bytes(16))
        return text

    def is_closed(self):
        """Waits for that."""
        with contextlib.suppress(ConnectionResetError):
            return self.socket.recv(1) == b""
        return True


class Packets:
    """Writes and reads the test packets of one session."""

    def __init__(self, control, sid):
        self.mode = control.mode & 7
        if self.mode != OPEN:
            self.aes_key = cbc(sid).encryptor().update(control.aes_key)
            self.hmac_key = cbc(sid).encryptor().update(control.hmac_key)

    def size(self, kind):
        return struct.calcsize(LAYOUTS[kind][self.mode != OPEN]) + 16 * (self.mode != OPEN)

    def pack(self, fields):
        text = struct.pack(LAYOUTS[type(fields)][self.mode != OPEN], *fields)
        if self.mode == OPEN:
            return text
        covered = len(text) if self.mode == ENCRYPTED else 16
        return (cbc(self.aes_key).encryptor().update(text[:covered]) + text[covered:] +
                mac(self.hmac_key, text[:covered]))

    def unpack(self, kind, data):
        """It checks the HMAC, and that each field that must be zero is."""
        layout = LAYOUTS[kind][self.mode != OPEN]
        text = data[:struct.calcsize(layout)]
        if self.mode != OPEN:
            covered = len(text) if self.mode == ENCRYPTED else 16
            text = cbc(self.aes_key).decryptor().update(text[:covered]) + text[covered:]
        fields = kind(*struct.unpack(layout, text))
        assert self.pack(fields) == data[:self.size(kind)]
        return fields


class Session:
    """A Session-Sender."""

    def __init__(self, client, udp, answer):
        self.socket = udp
        _, self.port, self.sid, self.octets = struct.unpack("!BxH16sH10x", answer)
        self.host = client.host
        self.packets = Packets(client, self.sid)
        self.sequence = 0

    def packet(self, padding=None):
        self.sequence += 1
        self.latest = Probe(self.sequence - 1, ntp(), 1)
        size = self.packets.size
        return self.packets.pack(self.latest) + (
            os.urandom(size(Reply) - size(Probe)) if padding is None else padding)

    def send(self, packet=None, udp=None):
        (udp or self.socket).sendto(self.packet() if packet is None else packet,
                                    (self.host, self.port))

    def ping(self, padding=None, udp=None):
        """The next reply after a request. `arrival` then has its datagram."""
        self.send(self.packet(padding), udp)
        self.arrival = receive(udp or self.socket)
        return self.packets.unpack(Reply, self.arrival.data)


class Client(Control, contextlib.ExitStack):
    """A Control-Client. With a mode of None it only reads the greeting."""

    def __init__(self, host="127.0.0.1", mode=OPEN, key=KEY_NAME, secret=SECRET, source=None):
        contextlib.ExitStack.__init__(self)
        Control.__init__(self, self.enter_context(socket.create_connection(
            (host, 862), WAIT, source and (source, 0))))
        self.host = host
        self.modes, challenge, salt, self.count = struct.unpack("!12xI16s16sI12x", self.read(64))
        if not self.modes:
            raise Refused(None)
        if mode is None:
            return
        self.mode, self.aes_key, self.hmac_key = mode, os.urandom(16), os.urandom(32)
        iv = os.urandom(16)
        token = b"" if mode & OPEN else token_cipher(secret, salt, self.count).encryptor().update(
            challenge + self.aes_key + self.hmac_key)
        self.socket.sendall(struct.pack("!I80s64s16s", mode, key.encode(), token, iv))
        accept, server_iv = struct.unpack("!15xB16s", self.read(32))
        if accept:
            raise Refused(accept)
        if not mode & OPEN:
            self.encryptor = cbc(self.aes_key, iv).encryptor()
            self.decryptor = cbc(self.aes_key, server_iv).decryptor()
        self.heard = self.read(16)
        self.server_start = int.from_bytes(self.heard[:8])

    def request_text(self, **fields):
        for name in {"sender", "receiver"} & set(fields):
            fields[name] = socket.inet_pton(family_of(fields[name]), fields[name])
        usual = Request(5, 6 if ":" in self.host else 4, 0, 0, 0, 0, 0, 0, b"", b"", b"",
                        27 if self.mode & OPEN else 64, ntp(), 2 << 32, 0, 0, 0)
        return REQUEST.pack(*usual._replace(**fields))

    def request(self, udp=None, **fields):
        """Addresses are zero unless they are given. Sessions may share a socket."""
        udp = udp or self.enter_context(udp_socket(self.socket.getsockname()[0]))
        self.send(self.request_text(**{"sender_port": udp.getsockname()[1], **fields}))
        answer = self.receive(32)
        if answer[0]:
            assert answer[2:4] == bytes(2)
            raise Refused(answer[0])
        return Session(self, udp, answer)

    def start(self):
        self.send(struct.pack("!B15x", 2))
        assert self.receive(16) == bytes(16)

    def stop(self, sessions):
        self.send(struct.pack("!B3xI8x", 3, sessions))

    def started(self, **fields):
        session = self.request(**fields)
        self.start()
        return session


class Server(contextlib.ExitStack):
    """A Server and Session-Reflector on port 862 that takes the RFC at its word: it answers only
    the sender's port, and only from the start time on, by a clock that is `skew` seconds ahead.

    It never grants the port that was asked for. `refuse` is {step: Accept}, and `alter` makes a
    list of replies of each. A fault of the client's is raised when the server is closed."""

    def __init__(self, host="127.0.0.1", offers=7, count=1024, skew=0, refuse=None, ttl=255,
                 alter=lambda reply: [reply]):
        super().__init__()
        self.host, self.offers, self.count, self.skew, self.ttl = host, offers, count, skew, ttl
        self.refuse, self.alter = refuse or {}, alter
        self.requests, self.arrivals, self.stops, self.faults = [], [], [], []
        self.controls, self.udp_sockets = [], []
        self.began = self.now()
        self.closing = False
        self.callback(self._check)
        self.listener = self.enter_context(
            socket.create_server((host, 862), family=family_of(host)))
        self.threads = []
        self._spawn(self._accept)
        self.callback(self._end)

    def now(self):
        return ntp(time.time() + self.skew)

    def _spawn(self, function, *arguments):
        def run():
            try:
                function(*arguments)
            except (EOFError, OSError):
                pass
            except Exception as fault:
                self.faults.append(fault)
        self.threads.append(threading.Thread(target=run, daemon=True))
        self.threads[-1].start()

    def _end(self):
        self.closing = True
        for each in [self.listener, *self.controls, *self.udp_sockets]:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        for thread in self.threads:
            thread.join(WAIT)

    def _check(self):
        assert not self.faults

    def _accept(self):
        while not self.closing:
            self.controls.append(self.listener.accept()[0])
            self._spawn(self._serve, Control(self.controls[-1]))

    def _set_up(self, control):
        challenge, salt, own_iv = os.urandom(16), os.urandom(16), os.urandom(16)
        control.socket.sendall(struct.pack("!12xI16s16sI12x", self.offers, challenge, salt,
                                           self.count))
        control.mode, name, token, iv = struct.unpack("!I80s64s16s", control.read(164))
        assert control.mode in MODES.values() and control.mode & self.offers
        accept = self.refuse.get("set-up", 0)
        control.sent = last_block = struct.pack("!Q8x", self.began)
        if control.mode != OPEN:
            assert name == KEY_NAME.encode().ljust(80, b"\0")
            text = token_cipher(SECRET, salt, self.count).decryptor().update(token)
            accept = accept or text[:16] != challenge
            control.aes_key, control.hmac_key = text[16:32], text[32:]
            control.encryptor = cbc(control.aes_key, own_iv).encryptor()
            control.decryptor = cbc(control.aes_key, iv).decryptor()
            last_block = control.encryptor.update(last_block)
        control.socket.sendall(struct.pack("!15xB16s", accept, own_iv) + last_block)
        if "hmac" in self.refuse:
            control.sent = b""

    def _serve(self, control):
        with control.socket:
            self._set_up(control)
            request = Request(*REQUEST.unpack(control.receive(96)))
            self.requests.append(request)
            udp, sid = udp_socket(self.host, ttl=self.ttl), os.urandom(16)
            self.udp_sockets.append(udp)
            sender = control.socket.getpeername()[0], request.sender_port
            self._spawn(self._reflect, udp, Packets(control, sid), request, sender)
            control.send(struct.pack("!BxH16s12x", self.refuse.get("request", 0),
                                     udp.getsockname()[1], sid))
            assert control.receive(16) == struct.pack("!B15x", 2)
            control.send(struct.pack("!B15x", self.refuse.get("start", 0)))
            self.stops.append(control.receive(16))

    def _reflect(self, udp, packets, request, sender):
        sequence = 0
        udp.settimeout(None)
        with udp:
            while udp.recv(1, socket.MSG_PEEK):
                arrival = receive(udp)
                received = self.now()
                if arrival.source != sender or received < request.start:
                    continue
                assert len(arrival.data) == packets.size(Probe) + request.padding
                probe = packets.unpack(Probe, arrival.data)
                self.arrivals.append((probe, arrival))
                for reply in self.alter(Reply(sequence, self.now(), 1, received, *probe,
                                              arrival.ttl)):
                    data = reply if isinstance(reply, bytes) else packets.pack(reply)
                    udp.sendto(data.ljust(len(arrival.data), b"\0"), sender)
                sequence += 1


def routed(lab, routers=1):
    """A far host, 198.51.100.2, and the routers to it from the lab's 10.0.0.1. The last router
    is 198.51.100.1, and each one's interfaces are `west` and `east`."""
    hosts = [lab, *(lab.host() for _ in range(routers + 1))]
    networks = [f"10.0.{number}" for number in range(routers)] + ["198.51.100"]
    for near, far, network in zip(hosts, hosts[1:], networks):
        near.link("east", far, "west", f"{network}.1/24", f"{network}.2/24")
        near.run("sysctl", "-w", "net.ipv4.ip_forward=1")
        far.ip(f"route add 10.0.0.0/8 via {network}.1")
        near.ip(f"route add default via {network}.2")
    return hosts[-1], hosts[1:-1]
