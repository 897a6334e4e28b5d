"""Hosts are network namespaces, so any port is free and no packet leaves the machine."""

import contextlib
import ctypes
import json
import os
import pathlib
import re
import signal
import subprocess
import textwrap
import time

SOURCE = pathlib.Path(__file__).resolve().parents[2]
SHARED = SOURCE.parent / "shared"
BUILD = pathlib.Path(os.environ.get("HEMPD_BUILD", SOURCE / "build/plain"))
SANITIZED = BUILD.name != "plain"
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|runtime error:")
CLONE_NEWNET = 0x40000000

_libc = ctypes.CDLL(None, use_errno=True)


def _call(function, *arguments):
    if function(*arguments) != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _own_namespace():
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


def program(name):
    """The path of one of the project's programs."""
    return str(BUILD / "bin" / name)


def wait_for(condition, what="the condition", timeout=20.0, interval=0.03):
    """Polls until the condition gives something true, and returns that."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(interval)
    return result


class Process:
    """A program in the background. Both its outputs go to one log."""

    def __init__(self, command, log_path, **options):
        self.log_path = log_path
        with open(log_path, "ab") as log:
            options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, **options}
            self.popen = subprocess.Popen(command, start_new_session=True, **options)
        self.pid = self.popen.pid

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    @property
    def running(self):
        return self.popen.poll() is None

    def wait_log(self, pattern, count=1, timeout=20.0):
        """Waits until the log has `count` matches of a regular expression; returns the last."""
        def found():
            running = self.running
            matches = list(re.finditer(pattern, self.log, re.MULTILINE))
            assert running or len(matches) >= count, f"it ended without {pattern!r}:\n{self.log}"
            return matches[count - 1:]
        return wait_for(found, f"{pattern!r} in {self.log_path.name}", timeout)[0]

    def send(self, number):
        self.popen.send_signal(number)

    def wait(self, timeout=20.0):
        return self.popen.wait(timeout)

    def stop(self, number=signal.SIGTERM):
        """Ends the process, and returns its exit status."""
        # SIGCONT goes first: it would cancel the stop that LeakSanitizer waits for at exit.
        self.send(signal.SIGCONT)
        self.send(number)
        try:
            return self.wait()
        except subprocess.TimeoutExpired:
            os.killpg(self.pid, signal.SIGKILL)
            return self.wait()

    @contextlib.contextmanager
    def frozen(self):
        """Within this, none of its threads runs."""
        def stopped():
            tasks = pathlib.Path(f"/proc/{self.pid}/task").glob("*/status")
            return all("State:\tT" in task.read_text() for task in tasks)

        self.send(signal.SIGSTOP)
        try:
            wait_for(stopped, "the process to stop")
            yield
        finally:
            self.send(signal.SIGCONT)

    def status(self, field):
        """A field of /proc/PID/status, as text."""
        text = pathlib.Path(f"/proc/{self.pid}/status").read_text()
        return re.search(rf"^{field}:\s*(.*)$", text, re.MULTILINE)[1]

    def memory_mb(self, field="VmRSS"):
        return int(self.status(field).split()[0]) * 1024 / 1e6

    def cpu_seconds(self):
        tasks = pathlib.Path(f"/proc/{self.pid}/task").glob("*/schedstat")
        return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.pid}/fd"))


class Agent:
    """A hempd with its own control socket. All that a Process offers works on it too."""

    def __init__(self, host, name, config, state, options):
        self.host = host
        self.name = name
        self.prefix = options.pop("prefix", ())
        self.options = options
        self.socket = str(host.lab.directory / f"{name}.sock")
        self.config_path = host.lab.directory / f"{name}.conf"
        self.state = host.lab.directory / f"{name}.state" if state else None
        self.process = None
        self.configure(config)

    def __getattr__(self, name):
        return getattr(self.process, name)

    def configure(self, config):
        """Writes the file. The lab's own lines come last, so that line numbers hold."""
        lines = [textwrap.dedent(config).strip("\n"), f"control {self.socket}"]
        lines += [f"state {self.state}"] if self.state else []
        self.config_path.write_text("\n".join(lines) + "\n")
        self.config_path.chmod(0o640)

    def start(self):
        self.process = self.host.spawn(*self.prefix, program("hempd"), "-c", self.config_path,
                                       name=self.name, **self.options)
        self.wait_log("^hempd: ready$", timeout=60)
        return self

    def restart(self, number=signal.SIGTERM):
        self.stop(number)
        return self.start()

    def reload(self, config=None):
        """Sends SIGHUP, and returns whether the agent took the file."""
        outcome = r"^hempd: (reloaded |.* was not reloaded)"
        before = len(re.findall(outcome, self.log, re.MULTILINE))
        if config is not None:
            self.configure(config)
        self.send(signal.SIGHUP)
        return self.wait_log(outcome, before + 1)[1] == "reloaded "

    def ctl(self, *arguments, **options):
        """Runs hempctl on the control socket."""
        return self.host.run(program("hempctl"), "-S", self.socket, *arguments, **options)

    def json(self, *arguments):
        return json.loads(self.ctl("--json", *arguments).stdout)


class Host:
    """A network namespace. Within `with host.inside():`, new sockets belong to it."""

    def __init__(self, lab):
        self.lab = lab
        self.fd = _own_namespace()
        with self.inside():
            _call(_libc.unshare, CLONE_NEWNET)
            os.close(self.fd)
            self.fd = _own_namespace()
        self.path = f"/proc/{os.getpid()}/fd/{self.fd}"
        self.ip("link set lo up")

    @contextlib.contextmanager
    def inside(self):
        outside = _own_namespace()
        try:
            _call(_libc.setns, self.fd, CLONE_NEWNET)
            yield self
        finally:
            _call(_libc.setns, outside, CLONE_NEWNET)
            os.close(outside)

    @staticmethod
    def _command(command, mounts):
        """With {path: replacement}, the program alone sees those files in their place."""
        words = [str(word) if isinstance(word, int) else os.fspath(word) for word in command]
        for path, replacement in (mounts or {}).items():
            words = ["sh", "-c", 'mount --bind "$1" "$2" && shift 2 && exec "$@"', "sh",
                     str(replacement), str(path)] + words
        return ["unshare", "--mount"] + words if mounts else words

    def run(self, *command, status=0, mounts=None, **options):
        """Runs a program to its end, and checks its exit status unless that is None."""
        options = {"capture_output": True, "text": True, "timeout": 60, **options}
        if "input" not in options:
            options.setdefault("stdin", subprocess.DEVNULL)
        with self.inside():
            result = subprocess.run(self._command(command, mounts), **options)
        assert not SANITIZER_REPORT.search(str(result.stderr)), result.stderr
        assert status in (None, result.returncode), \
            f"{command} gave {result.returncode}:\n{result.stdout}{result.stderr}"
        return result

    def spawn(self, *command, name=None, mounts=None, **options):
        """Starts a program, which the lab ends when it closes."""
        name = name or pathlib.Path(command[0]).name
        log_path = self.lab.directory / f"{name}.{len(self.lab.processes)}.log"
        with self.inside():
            process = Process(self._command(command, mounts), log_path, **options)
        self.lab.processes.append(process)
        return process

    def ip(self, *commands):
        return self.run("ip", "-batch", "-", input="\n".join(commands) + "\n").stdout

    def link(self, name, peer, peer_name, address=None, peer_address=None, mtu=1500):
        """Joins this host to another by a veth pair, with addresses such as 192.0.2.1/24."""
        self.ip(f"link add {name} mtu {mtu} type veth peer name {peer_name} mtu {mtu} "
                f"netns {peer.path}")
        for host, device, own in ((self, name, address), (peer, peer_name, peer_address)):
            nodad = " nodad" if own and ":" in own else ""
            add = [f"addr add {own} dev {device}{nodad}"] if own else []
            host.ip(f"link set {device} up", *add)
        self.wait_up(name)
        peer.wait_up(peer_name)

    def link_field(self, name, field):
        words = self.ip(f"link show {name}").split()
        return words[0].rstrip(":") if field == "index" else words[words.index(field) + 1]

    def wait_up(self, name):
        """Each end of a veth pair comes up in its own time, and until then drops what it sends."""
        wait_for(lambda: self.link_field(name, "state") == "UP", f"{name} to come up")

    def agent(self, config="", state=False, start=True, **options):
        """A running hempd. With `state` it has a state directory. `prefix` is a command
        that runs it, and the other options go to spawn."""
        agent = Agent(self, f"hempd{len(self.lab.agents)}", config, state, options)
        self.lab.agents.append(agent)
        return agent.start() if start else agent


class Lab(Host):
    """The first host, which the calling thread stays inside, and the owner of all the others.

    Closing it ends every process, and fails on an agent that crashed or a sanitizer's report.
    """

    def __init__(self, directory):
        self.directory = directory
        self.processes = []
        self.agents = []
        self.cleanup = contextlib.ExitStack()
        super().__init__(self)
        self.cleanup.callback(os.close, self.fd)
        self.cleanup.enter_context(self.inside())

    def host(self):
        host = Host(self)
        self.cleanup.callback(os.close, host.fd)
        return host

    def file(self, name, content, mode=0o600):
        path = self.directory / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        path.chmod(mode)
        return path

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        with self.cleanup:
            watched = [agent.process for agent in self.agents
                       if agent.process and agent.popen.returncode is None]
            for process in reversed(self.processes):
                process.stop()
        for process in self.processes:
            assert not SANITIZER_REPORT.search(process.log), process.log[-8000:]
        for process in watched:
            assert process.popen.returncode == 0, f"hempd ended badly:\n{process.log[-8000:]}"
