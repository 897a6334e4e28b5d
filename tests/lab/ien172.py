"""A user of IEN 172, written from the memo. It shares no code with the product."""

import dataclasses
import socket
import struct
import time

ECHO_REQUEST, ECHO_RESPONSE, SET_TIME, JOB_STATE, SESSION_STATE = 0, 1, 2, 5, 6
START_SESSION, ABORT_SESSION, END_SESSION, ASSIGN = 7, 11, 12, 13
START_JOB, ABORT_JOB, END_JOB, RESET, COMPLETE, ERROR = 14, 18, 19, 20, 21, 22
WITH_JOB = {JOB_STATE, ASSIGN, START_JOB, ABORT_JOB, END_JOB, RESET, COMPLETE, ERROR}
OTHER_OCTETS = {ECHO_REQUEST: 1, ECHO_RESPONSE: 1, JOB_STATE: 48, SESSION_STATE: 4, ASSIGN: 2}


def set_time(version=1):
    return struct.pack("<BHI", SET_TIME, version, int(time.time()))


def definition(host="127.0.0.1", tenths=0, udp=True, sink=False, window=1, sizes=(64, 64),
               user_job=1, comment=b"", echo_delay=True):
    """Opcode 13 with its 110 octets."""
    return struct.pack("<BHHH4sH2xHH10xH80s", ASSIGN, echo_delay | udp << 1 | sink << 2,
                       tenths & 0xffff, tenths >> 16, socket.inet_aton(host), window, *sizes,
                       user_job, comment)


def bits(octets):
    """The numbers of the bits that are set in a word."""
    return {bit for bit in range(16) if int.from_bytes(octets, "little") >> bit & 1}


@dataclasses.dataclass
class Message:
    opcode: int
    job: int | None = None
    data: bytes = b""
    error: str | None = None
    note: str | None = None


class User:
    def __init__(self, host="127.0.0.1", port=51, udp=False, source=None, greet=True):
        self.udp = udp
        self.socket = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET,
                                    socket.SOCK_DGRAM if udp else socket.SOCK_STREAM)
        self.socket.settimeout(20)
        if not udp:
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if source:
            self.socket.bind((source, 0))
        self.socket.connect((host, port))
        self.unread = b""
        self.greeting = self.ask(set_time()).note if greet else None

    def send(self, *parts):
        self.socket.sendall(b"".join(bytes([p]) if isinstance(p, int) else p for p in parts))

    def take(self, count):
        while len(self.unread) < count:
            assert not (self.udp and self.unread), "a message spans two datagrams"
            more = self.socket.recv(65536)
            if not more:
                raise EOFError
            self.unread += more
        taken, self.unread = self.unread[:count], self.unread[count:]
        return taken

    def read(self):
        """The next message, but for the server's echo requests, which are answered."""
        first = self.take(1)[0]
        message = Message(first & 0x3f)
        if message.opcode in WITH_JOB:
            message.job = self.take(1)[0]
        if not first & 0x80:
            message.data = self.take(OTHER_OCTETS.get(message.opcode, 0))
        if first & 0xc0:
            count = int.from_bytes(self.take(2 if message.opcode == ERROR else 1), "little")
            setattr(message, "error" if first & 0x80 else "note", self.take(count).decode("ascii"))
            assert self.take(1) == b"\0"
        if first == ECHO_REQUEST:
            self.send(ECHO_RESPONSE, message.data)
            return self.read()
        return message

    def ask(self, *parts):
        self.send(*parts)
        return self.read()

    def is_closed(self):
        try:
            return not self.unread and self.socket.recv(1) == b""
        except ConnectionResetError:
            return True

    def assign(self, **settings):
        reply = self.ask(definition(**settings))
        assert (reply.opcode, reply.error) == (ASSIGN, None)
        return reply.job

    def run(self, **settings):
        """Starts the session if need be, and a new job."""
        self.ask(START_SESSION)
        job = self.assign(**settings)
        assert self.ask(START_JOB, job) == Message(START_JOB, job)
        return job

    def session_bits(self):
        """Of the session state word and the TCP state word."""
        vector = self.ask(SESSION_STATE).data
        return bits(vector[:2]), bits(vector[2:])

    def job_state(self, job):
        """The bits of the job state word and the TCP state word, and the tenths left."""
        reply = self.ask(JOB_STATE, job)
        assert (reply.opcode, reply.job, reply.error) == (JOB_STATE, job, None)
        low, high = struct.unpack_from("<HH", reply.data, 30)
        return bits(reply.data[:2]), bits(reply.data[2:4]), high << 16 | low
