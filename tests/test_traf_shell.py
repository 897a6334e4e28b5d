"""The traf program: command files, and the shell on a real terminal."""

import contextlib
import os
import re
import signal
import socket
import subprocess

import pexpect
import pyte
import pytest

from lab.core import SANITIZER_REPORT, program, wait_for
from lab.reflect import manager

CONFIG = "traf listen 127.0.0.1:{0}\ntraf ports {0}07 {0}09\ntraf max-rate 300\n" \
         "echo listen 127.0.0.1:{0}07"
UP, LEFT = "\x1b[A", "\x1b[D"


@pytest.fixture
def agent(lab):
    return lab.agent(CONFIG.format(51))


def jobs(agent):
    return [job["state"] for job in manager(agent).rows("traf.jobs", "state")]


def traf(lab, commands, status=0):
    """Runs a command file."""
    lab.file("commands", commands)
    return lab.run(program("traf"), "commands", status=status, cwd=lab.directory)


class Terminal:
    """The shell on a pseudo-terminal, and the screen that a person would see."""

    def __init__(self, lab, columns=100):
        self.screen = pyte.Screen(columns, 200)
        self.lines = [""] * 200
        self.stream = pyte.ByteStream(self.screen)
        self.child = pexpect.spawn(
            program("traf"), cwd=lab.directory, dimensions=(200, columns),
            env={**os.environ, "TERM": "xterm", "HOME": str(lab.directory), "LC_ALL": "C.UTF-8"})
        self.child.delaybeforesend = None
        lab.cleanup.callback(self.child.close, force=True)
        self.shows(r"traf>\Z")

    @property
    def text(self):
        with contextlib.suppress(pexpect.TIMEOUT, pexpect.EOF):
            while True:
                self.stream.feed(self.child.read_nonblocking(65536, 0))
        while self.screen.dirty:
            y = self.screen.dirty.pop()
            row = self.screen.buffer[y]
            self.lines[y] = "".join(row[x].data for x in range(max(row, default=0) + 1)).rstrip()
        return "\n".join(self.lines).rstrip()

    def shows(self, pattern, start=0):
        try:
            return wait_for(lambda: re.search(pattern, self.text[start:]), repr(pattern))
        except AssertionError:
            pytest.fail(f"the screen lacks {pattern!r}:\n{self.text}")

    def enter(self, line, outcome=""):
        """Types a line, and waits for what it prints and the next prompt."""
        prompt = self.shows(r"traf>\Z").start()
        self.child.send(line + "\r")
        self.shows(rf"traf> {re.escape(line)}\n(?:(?!traf>).*\n)*?.*{outcome}(?s:.*?)traf>\Z",
                   prompt)
        assert not self.child.getecho(), "the prompt came before the terminal was ready"

    def finish(self):
        wait_for(lambda: self.text and not self.child.isalive(), "traf to end")
        assert not SANITIZER_REPORT.search(self.text), self.text
        return self.child.exitstatus


def test_a_file_drives_several_servers_with_every_opcode(lab, agent):
    lab.agent(CONFIG.format(52))
    result = traf(lab, """
        connect localhost as east
        connect 127.0.0.1:52 udp as west
        define quick localhost tcp duration 0.2s size 100-200
        define endless 127.0.0.1 duration 0
        session start
        assign endless on w*
        start endless
        run quick
        wait quick
        status
        abort all
        reset endless
        end 1 on west
        echo on east
        time on west
        session abort on east
        session state on east
        session end on east
        disconnect
        status""")
    assert result.stderr == ""
    for pattern in (
            r"east: TRAF Limited Server", r"west: job endless assigned number 1",
            r"east: job quick complete", r"west: job quick complete",
            r"east +\(session\) +- +- +defined, started, idle; "
            r"TCP open, read wait, has read, has sent",
            r"west +\(session\) +- +- +defined, started, active",
            r"west +endless +1 +- +defined, started, echo delay, active",
            r"west +quick +2 +- +defined, done, echo delay", r"west: job endless aborted",
            r"west +endless +1 +- +defined, aborted", r"west: job endless ended",
            r"east: echo in [\d.]+ ms", r"east +\(session\) +- +- +defined, aborted",
            r"east: session ended\nwest: session ended\nno servers"):
        assert re.search(pattern, result.stdout), result.stdout


def test_status_and_wait_show_what_the_firewall_counted(lab):
    far = lab.host()
    lab.link("eth0", far, "eth0", "192.0.2.1/24", "192.0.2.2/24")
    far.agent("echo listen 192.0.2.2\nsink listen 192.0.2.2")
    far.run("nft", "-f", "-", input="""table ip t {
        chain c {
            type filter hook input priority 0
            udp dport 7 counter
            udp dport 7 numgen inc mod 1000000 < 3 drop
            udp dport 9 counter
            tcp dport 7 tcp flags == syn counter
        }
    }\n""")
    agent = lab.agent("traf listen 127.0.0.1\ntraf target 192.0.2.2\ntraf max-rate 300")
    process = lab.spawn(program("traf"), lab.file("commands", """
        connect 127.0.0.1 as a
        define e 192.0.2.2 window 4 duration 0.5
        define s 192.0.2.2 sink duration 0.5
        define c 192.0.2.2 connect duration 0.5
        assign e
        status
        run s
        run c
        start e
        wait
        status
        sleep 1h"""))
    process.wait_log(r"^a +c .* ms$")
    echoed, sunk, opened = re.findall(r"packets (\d+)", far.run("nft", "list", "ruleset").stdout)
    rows = manager(agent).rows("traf.jobs")
    assert [row["protocol"] for row in rows] == ["udp", "udp", "connect"]
    delays = ["delay min/mean/max " + "/".join(
        f"{row[key] / 1000:.3f}" for key in ("rttMin", "rttMean", "rttMax")) + " ms"
        for row in rows[::2]]
    for name, figures in (("e", f"{echoed} sent, 3 lost, {delays[0]}"), ("s", f"{sunk} sent"),
                          ("c", f"{opened} sent, 0 lost, {delays[1]}")):
        assert f"a: job {name}: {figures}\n" in process.log
        assert re.search(rf"^a +{name} .*done.*; {figures}$", process.log, re.MULTILINE)
    assert re.search(r"^a +e .* defined, echo delay$", process.log, re.MULTILINE)


def test_connect_jobs_are_saved_checked_and_refused(lab, agent):
    saved = "define c 127.0.0.1 connect sink duration 10s window 2\n"
    assert traf(lab, saved + "save jobs\nundefine c\nload jobs\ndefinitions").stdout.endswith(saved)
    assert "so it has no size" in traf(lab, "define c h connect size 9", 2).stderr
    assert "one of udp, tcp and connect" in traf(lab, "define c h connect udp", 2).stderr
    assert "j3 TCP connection refused" in traf(lab, "connect 127.0.0.1\nload jobs\nrun c\nwait",
                                               1).stderr


def test_another_servers_internal_octets_are_not_taken_for_figures(lab):
    commands = lab.file("commands",
                        "connect 127.0.0.1\ndefine j 127.0.0.1\nassign j\nwait\nstate j")
    state = b"\x05\x01\x21\0\0\0" + bytes(range(1, 27)) + bytes(18)
    with socket.create_server(("127.0.0.1", 51)) as server:
        process = lab.spawn(program("traf"), commands)
        with server.accept()[0] as connection:
            for reply in (b"\x02", b"\x0d\x01\x01\0", state, state, b"\x0c"):
                assert connection.recv(200)[0] == reply[0]
                connection.sendall(reply)
            assert process.wait() == 0
    assert process.log.endswith("defined, done\n") and "sent" not in process.log


def test_a_failure_gives_file_line_cause_and_status(lab, agent):
    lab.file("itself", "source itself")
    start = "connect 127.0.0.1 as a\ndefine j 127.0.0.1 duration 0\nrun j\n"
    for line, status, cause in (
            ("start j", 1, "a: start refused: j9 Job already started"),
            ("define k 192.0.2.7\nrun k", 1, "192.0.2.7 is not an allowed target"),
            ("define k 127.0.0.1 tcp sink\nrun k\nwait k", 1, "j3 TCP connection refused"),
            ("connect 127.0.0.1:99", 3, "127.0.0.1:99: cannot connect: Connection refused"),
            ("connect 127.0.0.1:99 udp", 3, "cannot connect: Connection refused"),
            ("stauts", 2, 'unknown command "stauts"; did you mean "status"?'),
            ('define k h comment "open', 2, "quot")):
        result = traf(lab, start + line + "\ndefinitions\n", status)
        assert re.search(rf"commands:{4 + line.count(chr(10))}: .*{re.escape(cause)}",
                         result.stderr), result.stderr
        assert "define j" not in result.stdout
    assert "itself:1: files are nested 8 deep" in traf(lab, "source itself", 2).stderr
    assert "commands holds no commands" in traf(lab, "# only this\n").stderr
    assert "absent: No such file" in lab.run(program("traf"), "absent", status=2).stderr
    assert not jobs(agent)


def test_definitions_survive_saving_and_windows(lab):
    saved = ('define Bulk 192.0.2.7 tcp sink duration 90.5s window 8 size 1000-2048 '
             'comment "Zürich \\"#1\\" \\\\"\n'
             "define probe far.example udp echo duration 10s window 1 size 64\n")
    traf(lab, 'DEFINE Bulk 192.0.2.7 Sink TCP size 1k-2KiB duration 1m30.5s window 8 '
              'comment "Zürich \\"#1\\" \\\\"\ndefine probe far.example\nsave jobs')
    assert (lab.directory / "jobs").read_text() == saved
    mangled = saved.replace("\n", "\r\n").replace(" tcp ", "\u00a0tcp\t")
    lab.file("windows", mangled.encode("utf-16"))
    commands = "load windows # café\r\ndefinitions".encode("cp1252")
    assert traf(lab, commands).stdout == "loaded 2 definitions\n" + saved

    assert "jobs exists" in traf(lab, "define other h\nsave jobs", 2).stderr
    assert "cannot write absent/jobs" in traf(lab, "save absent/jobs", 2).stderr
    assert (lab.directory / "jobs").read_text() == saved
    traf(lab, "load jobs\nundefine bulk\nsave ./jobs\nsave windows replace")
    assert (lab.directory / "windows").read_text() == saved.split("\n", 1)[1]


def test_a_signal_leaves_no_job(lab, agent):
    for number, last in ((signal.SIGINT, "wait\n"), (signal.SIGTERM, "")):
        process = lab.spawn(program("traf"), stdin=subprocess.PIPE, text=True)
        with process.popen.stdin as commands:
            commands.write("connect 127.0.0.1 udp\ndefine j 127.0.0.1 duration 0\nrun j\n" + last)
            commands.flush()
            process.wait_log("job j started")
            assert process.stop(number) == -number
        assert not jobs(agent)


def test_a_file_carries_on_without_servers_that_die(lab, agent):
    killed, stopped = lab.agent(CONFIG.format(52)), lab.agent(CONFIG.format(53))
    path = lab.file("commands", "connect 127.0.0.1 127.0.0.1:52 127.0.0.1:53\n"
                                "define j 127.0.0.1 duration 0\nrun j\nwait on *:5?\nstatus\n")
    process = lab.spawn(program("traf"), path)
    process.wait_log("job j started", count=3)
    killed.stop(signal.SIGKILL)
    process.wait_log("127.0.0.1:52: server lost: it closed the connection")
    stopped.stop()
    assert process.wait() == 3
    assert "127.0.0.1:53: server lost: Server is shutting down" in process.log
    assert re.search(r"127.0.0.1 +j +1 +- +defined, started.*\n.*:52 .* lost.*\n.*:53 .* lost",
                     process.log)


def test_waiting_fails_when_a_manager_stops_the_job(lab, agent):
    path = lab.file("commands", "connect 127.0.0.1\ndefine j 127.0.0.1 duration 0\nrun j\nwait\n")
    process = lab.spawn(program("traf"), path)
    process.wait_log("job j started")
    manager(agent).set("traf.jobs.1", command="abort")
    assert process.wait() == 1
    assert "commands:4: 127.0.0.1: job j did not finish: j15 Job was aborted" in process.log


def test_a_strange_server_cannot_steer_the_terminal(lab):
    with socket.create_server(("127.0.0.1", 51)) as server:
        process = lab.spawn(program("traf"), lab.file("commands", "connect 127.0.0.1\nsleep 1h"))
        with server.accept()[0] as connection:
            assert connection.recv(7)[:3] == b"\x02\x01\x00"
            connection.sendall(b"\x42\x06\x1b[2J\r\n\0" + b"\x00\x2a")
            assert connection.recv(2) == b"\x01\x2a"
            process.wait_log(r"^127.0.0.1: \\x1b\[2J\\x0d\\x0a$")


def test_news_leaves_the_typed_line_whole(lab, agent):
    terminal = Terminal(lab, columns=40)
    terminal.enter("connect 127.0.0.1 as a", "TRAF")
    terminal.enter("define j 127.0.0.1 duration 0")
    terminal.enter("run j", "job j started")
    terminal.child.send('define long 127.0.0.1 comment "Zürich to Genève"' + LEFT * 7)
    terminal.shows('Genève"')
    manager(agent).delete("traf.jobs", state="started")
    terminal.shows(r'job j started\na: job j ended: Job was ended by a manag\ner\n'
                   r'traf> define long 127.0.0.1 comment "Zür\nich to Genève"\Z')
    terminal.child.send("old \r")
    terminal.enter("definitions")
    assert 'toold' in terminal.text.replace("\n", "").replace(" ", "").split("definitions")[1]


def test_advice_completion_history_and_help(lab, agent):
    lab.file("nightly.jobs", "define probe 127.0.0.1\n")
    lab.file("broken", "define first 127.0.0.1\ndefine second\n")
    terminal = Terminal(lab)
    terminal.enter("load broken", "broken:2: usage: define")
    terminal.enter("definitions", "no definitions")
    for line, advice in (
            ("define k udp", "the host to send to must come before"),
            ("define k ::1", "an IPv4 address alone"),
            ("define k h windw 3", 'did you mean "window"'),
            ("define k h rate 5", "as fast as its window"),
            ("define k h duration 10ms", "duration: "),
            ("define k h comment two words", "put the whole comment"),
            ('define k h comment "open', "a quote is not closed"),
            ("connect 127.0.0.1 51", "write HOST:PORT"),
            ("stop", "usage: abort JOB"),
            ("save ~/broken", re.escape(f"{lab.directory}/broken exists"))):
        terminal.enter(line, advice)
    terminal.enter("connect 127.0.0.1 as paris", "TRAF")
    terminal.child.send("lo\tni\t\r")
    terminal.shows(r"traf> load nightly.jobs\nloaded 1 definition\ntraf>\Z")
    terminal.child.send("as\tp\to\t\t\r")
    terminal.shows(r"traf> assign probe on paris\nparis: job probe assigned number 1\ntraf>\Z")
    terminal.enter("connect 127.0.0.1 as PARIS", "PARIS is connected already")
    terminal.enter("abort probe on b", 'no server is called "b"')
    terminal.enter("abort k", 'no server has a job "k"')
    terminal.enter("abort all", "no job to abort")
    terminal.enter("assign probe", "paris has job probe already")
    terminal.child.send("st\t\t")
    terminal.shows(r"start  state  status\ntraf> sta\Z")
    terminal.child.send("\x15")
    terminal.enter("help", "Ctrl-C")
    terminal.enter("help wait", r"usage: wait \[JOB\|all\]")
    terminal.child.sendeof()
    assert terminal.finish() == 0

    again = Terminal(lab)
    again.child.send(UP)
    again.shows(r"traf> help wait\Z")


def test_ctrl_c_aborts_jobs_and_keeps_the_shell(lab, agent):
    terminal = Terminal(lab, columns=72)
    terminal.enter("connect 127.0.0.1 as a", "TRAF")
    terminal.enter("status", r"defined;\n {29}TCP open, read wait, has read, has sent\n")
    terminal.enter("define j 127.0.0.1 duration 0")
    for typed in ("wait\r", "half a li"):
        terminal.enter("run j", "job j started")
        terminal.child.send(typed)
        terminal.shows(typed.strip() + r"\Z")
        terminal.child.sendintr()
        terminal.shows(typed.strip() + r".*\n+.*\n?a: job j aborted\ntraf>\Z")
        assert jobs(agent) == ["aborted"]
    agent.stop(signal.SIGKILL)
    terminal.shows(r"a: server lost: it closed the connection\ntraf>\Z")
    agent.start()
    terminal.enter("connect 127.0.0.1 as a", "TRAF")
    terminal.enter("run j", "job j started")
    terminal.child.send("quit\r")
    assert terminal.finish() == 0 and not jobs(agent)
