"""A HEMP manager on pyasn1 and python3-cryptography, which shares no code with the agent.

    manager = Manager(agent)                                  # the control socket
    manager = Manager("127.0.0.1", password="pw", udp=True)   # or key=Key("noc")
    job = manager.create("traf.jobs", host="127.0.0.1", count=5)      # the new row, as a dict
    manager.set(f"traf.jobs.{job['id']}", command="start")
    manager.get("traf.jobs.7.sent")                           # a leaf, row, table or dictionary
    manager.rows("traf.jobs", state="done")
    manager.set_match("traf.jobs", {"session": 2}, command="abort")
    manager.delete("traf.jobs", id=7)
    with pytest.raises(Refused, match="j9") as caught: ...    # caught.value.code == 107

    monitor = Monitor()                                       # before the agent starts
    agent = lab.agent(monitor.directive)
    monitor.wait("jobDone").named(manager)["traf"]["jobs"][0]["sent"]

Names come from GET-ATTRIBUTES. An enumeration reads as its label, text as str, an OID as a tuple,
other strings as bytes, and no value as None. An NSAP may be given as dotted hex.
"""

import dataclasses
import ipaddress
import os
import re
import secrets
import socket
import struct
import time

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from pyasn1.codec.ber import decoder, encoder
from pyasn1.type import char, namedtype, tag, univ

PORT = 151
UNIVERSAL, APPLICATION, CONTEXT = 0x00, 0x40, 0x80
REQUEST, REPLY, EVENT, PROTOCOL_ERROR, APPLICATION_ERROR = range(5)
EVENTS = ("reboot jobStarted jobDone jobAborted jobEnded jobError sessionChanged routeChanged "
          "thresholdCrossed thresholdCleared authenticationFailed linkChanged pathDown "
          "pathUp pathChanged stopping heartbeat").split()


def _sequence(tag_class, number, **members):
    spec = univ.Sequence(componentType=namedtype.NamedTypes(
        *(namedtype.NamedType(name, kind) for name, kind in members.items())))
    if number is None:
        return spec
    return spec.subtype(implicitTag=tag.Tag(tag_class, tag.tagFormatConstructed, number))


INT, OCTETS, NULL, TEXT = univ.Integer(), univ.OctetString(), univ.Null(), char.IA5String()
SEAL_DATA = _sequence(UNIVERSAL, None, name=OCTETS, time=INT, salt=OCTETS)
ENCRYPT = _sequence(CONTEXT, 0, type=INT, data=SEAL_DATA)
REPLY_ENCRYPT = _sequence(CONTEXT, 1, type=INT, name=OCTETS)
BY_PASSWORD = _sequence(CONTEXT, 2, type=INT, password=OCTETS)
BY_ENCRYPTION = _sequence(CONTEXT, 2, type=INT, nothing=NULL)
HEADER = _sequence(CONTEXT, 3, link=INT, type=INT, id=INT, resource=NULL)
ERROR = _sequence(APPLICATION, 0, code=INT, offset=INT, text=TEXT)
EVENT_HEADER = _sequence(APPLICATION, 16, code=INT, time=INT, text=TEXT)


def _fill(spec, values):
    made = spec.clone()
    for position, value in enumerate(values):
        made[position] = value
    return made


def encode(spec, *values):
    return encoder.encode(_fill(spec, values))


def decode(spec, octets):
    value, rest = decoder.decode(octets, asn1Spec=spec)
    assert not rest
    return value


# Items of the tree have no fixed ASN.1 type, and come by the hundred thousand, so they are framed
# here and not by pyasn1.

def _header(form, number, length):
    groups = [number >> shift & 0x7f for shift in range(0, number.bit_length(), 7)][::-1]
    first = [form | number] if number < 31 else \
        [form | 31, *(group | 0x80 for group in groups[:-1]), groups[-1]]
    width = (length.bit_length() + 7) // 8
    return bytes(first) + (bytes([length]) if length < 128 else
                           bytes([0x80 | width]) + length.to_bytes(width, "big"))


def leaf(number, value=b""):
    """A primitive context item that holds a number, text or octets."""
    if isinstance(value, int):
        value = value.to_bytes((value + (value < 0)).bit_length() // 8 + 1, "big", signed=True)
    value = value.encode() if isinstance(value, str) else value
    return _header(CONTEXT, number, len(value)) + value


def nest(number, *children):
    """A constructed context item."""
    content = b"".join(children)
    return _header(CONTEXT | 0x20, number, len(content)) + content


def sequence(*children):
    content = b"".join(children)
    return _header(UNIVERSAL | 0x20, 16, len(content)) + content


def term(kind, *children):
    """A Filter of RFC 1076, around a leaf or other filters."""
    kinds = "present equal greaterOrEqual lessOrEqual and or not".split()
    choice = nest(kinds.index(kind), *children)
    return _header(APPLICATION | 0x20, 2, len(choice)) + choice


def integer(number):
    return encoder.encode(univ.Integer(number))


def operation(code):
    return encoder.encode(INT.subtype(code, implicitTag=tag.Tag(APPLICATION, 0, 1)))


(GET, BEGIN, END, GET_MATCH, GET_ATTRIBUTES, GET_ATTRIBUTES_MATCH, GET_RANGE, SET, SET_MATCH,
 CREATE, DELETE) = map(operation, range(1, 12))


@dataclasses.dataclass
class Item:
    tag_class: int
    number: int
    content: bytes
    children: list | None  # None for a primitive item
    raw: bytes
    indefinite: bool

    def __getitem__(self, number):
        """The first child with this context tag."""
        return next(child for child in self.children
                    if (child.tag_class, child.number) == (CONTEXT, number))

    def __int__(self):
        return int.from_bytes(self.content, "big", signed=True)

    def is_application(self, number):
        return (self.tag_class, self.number) == (APPLICATION, number)


def _read_header(data, at):
    """Raises IndexError where the octets run out."""
    first, number = data[at], data[at] & 31
    at += 1
    if number == 31:
        number = 0
        while data[at] & 0x80:
            number, at = (number | data[at] & 0x7f) << 7, at + 1
        number, at = number | data[at], at + 1
    length, at = data[at], at + 1
    if length < 0x80:
        return first, number, length, at
    end = at + length - 0x80
    if end > len(data):
        raise IndexError
    return first, number, int.from_bytes(data[at:end], "big") if end > at else None, end


def parse(data, start=0):
    """The item at `start`, with all inside it."""
    first, number, length, inside = _read_header(data, start)
    children = [] if first & 0x20 else None
    at = inside if first & 0x20 else inside + length
    while (data[at] != 0) if length is None else at < inside + length:
        children.append(parse(data, at))
        at += len(children[-1].raw)
    assert at <= len(data) and length in (None, at - inside), "an item overruns its place"
    return Item(first & 0xc0, number, data[inside:at], children,
                data[start:at + 2 * (length is None)], length is None)


class Refused(Exception):
    """An error from the agent."""

    def __init__(self, item):
        value = decode(ERROR, item.raw)
        self.code, self.offset = int(value["code"]), int(value["offset"])
        self.text = str(value["text"])
        super().__init__(f"error {self.code} at {self.offset}: {self.text}")


@dataclasses.dataclass
class Key:
    name: str
    secret: bytes = dataclasses.field(default_factory=lambda: os.urandom(32))

    def directive(self, access="write"):
        return f"hemp key {self.name} {access} {self.secret.hex()}"

    def _cipher(self, salt):
        return AESGCM(HKDF(hashes.SHA256(), 32, salt, b"hemp aes-256-gcm").derive(self.secret))

    def seal(self, sections, skew=0.0, kind=256):
        """A whole message, from a clock that is `skew` seconds fast."""
        salt = os.urandom(16)
        data = _fill(SEAL_DATA, (self.name.encode(), int((time.time() + skew) * 1000), salt))
        section = encode(ENCRYPT, kind, data)
        return nest(0, section, self._cipher(salt).encrypt(bytes(12), sections, section))

    def open(self, section, ciphertext):
        salt = bytes(decode(ENCRYPT, section)["data"]["salt"])
        return self._cipher(salt).decrypt(bytes(12), ciphertext, section)


def message(data, message_id=None, kind=REQUEST, password=None, key=None, reply_key=None, link=1,
            skew=0.0):
    """The octets of a message. A key both seals it and, without a password, authenticates it."""
    sections = encode(REPLY_ENCRYPT, 256, reply_key.name.encode()) if reply_key else b""
    if password is not None:
        sections += encode(BY_PASSWORD, 1, password.encode())
    elif key:
        sections += encode(BY_ENCRYPTION, 2, b"")
    message_id = secrets.randbits(63) if message_id is None else message_id
    sections += encode(HEADER, link, kind, message_id, b"") + nest(4, data)
    return key.seal(sections, skew) if key else nest(0, sections)


class Message:
    """A message that was received. `key` is the one that opened it, or None."""

    def __init__(self, raw, keys=()):
        self.raw, self.key = raw, None
        first, _, length, inside = _read_header(raw, 0)
        assert first == 0xa0
        if raw[inside] == 0xa0:
            assert length == len(raw) - inside
            section = parse(raw, inside).raw
            fields = decode(ENCRYPT, section)
            assert fields["type"] == 256
            self.key = next(key for key in keys
                            if key and key.name.encode() == bytes(fields["data"]["name"]))
            raw = nest(0, self.key.open(section, raw[inside + len(section):]))
        self.sections = parse(raw)
        assert self.sections.raw == raw
        header = decode(HEADER, self.sections[3].raw)
        assert header["link"] == 1
        self.type, self.id = int(header["type"]), int(header["id"])
        self.data = self.sections[4]
        last = self.data.children[-1:]
        self.error = Refused(last[0]) if last and last[0].is_application(0) else None


class Node:
    """An object as the agent describes it."""

    def __init__(self, attributes=None, contents=None):
        members = {member.number: member for member in attributes.children} if attributes else {}
        self.number = int(members[0]) if members else None
        self.description, self.name, self.units = (
            members[number].content.decode("ascii") if number in members else ""
            for number in (2, 3, 4))
        brackets = re.search(r"\[(syntax: .*)\]$", self.description)
        self.facts = dict(fact.split(": ") for fact in brackets[1].split("; ")) if brackets else {}
        self.syntax = self.facts.get("syntax", "dictionary")
        self.labels = {name: int(number) for name, number in
                       re.findall(r"(\S+)\((-?\d+)\)", self.facts.get("values", ""))}
        self.children = {}
        for item in contents.children if contents else ():
            if item.is_application(2):
                number = int(item[0])
                inside = [other for other in contents.children
                          if (other.tag_class, other.number) == (CONTEXT, number)]
                self.children[number] = Node(item, *inside)

    def __getitem__(self, name):
        found = [child for child in self.children.values() if child.name == name]
        assert found, f"{self.name or 'the root'} has no {name}"
        return found[0]

    def write(self, value):
        if value is None:
            return leaf(self.number)
        if self.syntax == "oid":
            return leaf(self.number, parse(encoder.encode(univ.ObjectIdentifier(value))).content)
        if isinstance(value, bool):
            value = "true" if value else "false"
        if isinstance(value, str) and self.syntax in ("nsap", "mac", "octets"):
            value = bytes.fromhex(re.sub("[.:]", "", value))
        elif isinstance(value, str) and self.syntax != "text":
            value = self.labels[value] if value in self.labels else int(value)
        return leaf(self.number, value)

    def entry(self, values):
        return nest(self.number, *(self[name].write(value) for name, value in values.items()))

    def read(self, item):
        if self.syntax == "table":
            return [self.children[1].read(row) for row in item.children]
        if item.children is not None:
            return {self.children[child.number].name: self.children[child.number].read(child)
                    for child in item.children if child.tag_class == CONTEXT}
        if not item.content:
            return None
        if self.syntax == "oid":
            return tuple(decode(univ.ObjectIdentifier(),
                                _header(UNIVERSAL, 6, len(item.content)) + item.content))
        if self.syntax in ("text", "nsap", "mac", "octets"):
            return item.content.decode() if self.syntax == "text" else item.content
        return next((name for name, number in self.labels.items() if number == int(item)),
                    int(item))


class Manager:
    """Talks to a lab agent's control socket, or to a host: "ADDR" or ("ADDR", PORT)."""

    def __init__(self, target, password=None, key=None, reply_key=None, udp=False, source=None,
                 timeout=20.0):
        self.options = {"password": password, "key": key, "reply_key": reply_key}
        self.udp, self.buffer, self._root = udp, b"", None
        address = (target, PORT) if isinstance(target, str) else getattr(target, "socket", target)
        family = socket.AF_UNIX if isinstance(address, str) else \
            socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        self.socket = socket.socket(family, socket.SOCK_DGRAM if udp else socket.SOCK_STREAM)
        self.socket.settimeout(timeout)
        if source:
            self.socket.bind((source, 0))
        self.socket.connect(address)

    def close(self):
        self.socket.close()

    __del__ = close

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()

    # Octets and messages.

    def message(self, *program, **options):
        return message(b"".join(program), **{**self.options, **options})

    def send(self, octets):
        self.socket.sendall(octets)

    def _read_message(self):
        data, at, depth = bytearray(self.buffer), 0, 0
        while at == 0 or depth or at > len(data):
            try:
                if at and not depth:
                    raise IndexError
                first, _, length, inside = _read_header(data, at)
                at, depth = inside + (length or 0), depth + (length is None) - (first == 0)
            except IndexError:
                if not (more := self.socket.recv(1 << 20)):
                    raise EOFError("the agent closed the connection") from None
                data += more
        self.buffer = bytes(data[at:])
        return bytes(data[:at])

    def receive(self):
        raw = self.socket.recv(65536) if self.udp else self._read_message()
        return Message(raw, (self.options["key"], self.options["reply_key"]))

    def exchange(self, octets):
        self.send(octets)
        return self.receive()

    def request(self, *program, **options):
        """The response to a program, whatever it says."""
        message_id = secrets.randbits(63)
        response = self.exchange(self.message(*program, message_id=message_id, **options))
        assert response.id == message_id or (response.id == 0 and response.error)
        return response

    def query(self, *program):
        """The Data of the reply to a program. An error is raised."""
        response = self.request(*program)
        if response.error:
            raise response.error
        assert response.type == REPLY
        return response.data

    # Objects by name.

    @property
    def root(self):
        self._root = self._root or Node(contents=self.query(GET_ATTRIBUTES))
        return self._root

    def _resolve(self, path):
        """The nodes down to a table at most, the index of a row, and the name of a column."""
        nodes, words = [self.root], path.split(".") if path else []
        while words and nodes[-1].syntax != "table":
            nodes.append(nodes[-1][words.pop(0)])
        if not words:
            return nodes[1:], None, None
        entry = nodes[-1].children[1]
        index = [entry.children[int(number)].name for number in entry.facts["index"].split()]
        column = words.pop() if words[-1] in (c.name for c in entry.children.values()) else None
        parts = [".".join(words)] if len(index) == 1 else words
        return nodes[1:], dict(zip(index, parts, strict=True)), column

    def _within(self, nodes, *program):
        """Runs a program inside the last node, and returns what that then holds."""
        item = self.query(*(nest(node.number) + BEGIN for node in nodes), *program,
                          END * len(nodes))
        for node in nodes:
            item = item[node.number]
        return (nodes[-1] if nodes else self.root).read(item)

    def _on_table(self, path, code, *entries):
        nodes = self._resolve(path)[0]
        return self._within(nodes, *map(nodes[-1].children[1].entry, entries), code)

    def get(self, path=""):
        """A leaf's value, a dict, or a table's list of rows. A missing row is a KeyError."""
        nodes, index, column = self._resolve(path)
        if index:
            rows = self._on_table(path, GET_MATCH, index, {column: None} if column else {})
            if not rows:
                raise KeyError(path)
            return rows[0][column] if column else rows[0]
        if not nodes or nodes[-1].children:
            return self._within(nodes, GET)
        return self._within(nodes[:-1], leaf(nodes[-1].number), GET)[nodes[-1].name]

    def set(self, path, value=None, /, **values):
        """Sets one leaf, or leaves of a row or dictionary. Returns them as they now read."""
        nodes, index, column = self._resolve(path)
        if index:
            rows = self._on_table(path, SET_MATCH, index, values or {column: value})
            return None if not rows else rows[0] if values else rows[0][column]
        operand = nodes[-1].entry(values) if values else nodes[-1].write(value)
        return self._within(nodes[:-1], operand, SET)[nodes[-1].name]

    def rows(self, table, /, *columns, **match):
        return self._on_table(table, GET_MATCH, match, dict.fromkeys(columns))

    def set_match(self, table, match, /, **values):
        return self._on_table(table, SET_MATCH, match, values)

    def create(self, table, /, **values):
        return self._on_table(table, CREATE, values)[0]

    def delete(self, table, /, **match):
        self._on_table(table, DELETE, match)


class Event(Message):
    def __init__(self, raw, keys, sender):
        super().__init__(raw, keys)
        assert self.type == EVENT
        header = decode(EVENT_HEADER, self.data.children[0].raw)
        self.code, self.time_ms = int(header["code"]), int(header["time"])
        self.name, self.text, self.sender = EVENTS[self.code], str(header["text"]), sender

    def named(self, manager):
        """The objects that it carries, as manager.get("") would give them."""
        return manager.root.read(self.data)


class Monitor:
    """Receives events. `directive` is the line that sends them here; `events` has all so far."""

    def __init__(self, host="127.0.0.1", port=0, key=None, interface=None):
        address = ipaddress.ip_address(host)
        v6 = address.version == 6
        index = socket.if_nametoindex(interface) if interface else 0
        self.key, self.events = key, []
        self.socket = socket.socket(socket.AF_INET6 if v6 else socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self.socket.bind((host, port, 0, index) if v6 else (host, port))
        if address.is_multicast and v6:
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP,
                                   address.packed + struct.pack("i", index))
        elif address.is_multicast:
            self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                                   address.packed + struct.pack("ii", 0, index))
        self.port = self.socket.getsockname()[1]
        self.directive = (f"event to [{host}]:{self.port}" if v6 else
                          f"event to {host}:{self.port}") + (f" key {key.name}" if key else "")

    def close(self):
        self.socket.close()

    __del__ = close

    def next(self, timeout=20.0):
        self.socket.settimeout(timeout)
        raw, sender = self.socket.recvfrom(65536)
        self.events.append(Event(raw, (self.key,), sender))
        return self.events[-1]

    def wait(self, kind, text="", timeout=20.0):
        """The next event of a code or name whose text matches a regular expression."""
        deadline = time.monotonic() + timeout
        while True:
            event = self.next(max(deadline - time.monotonic(), 0.001))
            if kind in (event.code, event.name) and re.search(text, event.text):
                return event

    def drain(self):
        """All that have arrived since the last was read."""
        start = len(self.events)
        try:
            while True:
                self.next(0)
        except BlockingIOError:
            return self.events[start:]
