"""Stock net-snmp programs as peers: snmpd, snmptrapd and the command-line managers.

    agent = lab.agent(snmp.EMBEDDED)                # or: lab.agent(snmp.Master(lab).subagent)
    manager = snmp.Manager(lab)
    manager.set(f"{snmp.JOB}.17.5", "i", 4, f"{snmp.JOB}.9.5", "s", "127.0.0.1")
    assert manager.get(f"{snmp.JOB}.3.5") == 1
"""

import contextlib
import os
import re
from http.client import HTTPConnection

from .core import BUILD, SOURCE, wait_for

P = ".1.3.6.1.4.1.8072.9999.9999.172"
CLNS = ".1.3.6.1.3.1"
SESSION = f"{P}.3.1.1"
JOB = f"{P}.3.2.1"
ROUTE = f"{CLNS}.1.22.1"
REBOOT = 100  # the notification of event 0; the others have their events' codes
TRAP_OID = ".1.3.6.1.6.3.1.1.4.1.0"
OR_ENTRY = ".1.3.6.1.2.1.1.9.1"
MIBDIRS = f"{SOURCE}/mibs/base:{SOURCE}/mibs"

ACCESS = ["rocommunity public", "rwcommunity private", "trap2sink 127.0.0.1 public"]
# Answers on port 161 of loopback, and sends notifications to port 162.
EMBEDDED = "snmp listen 127.0.0.1\n" + "".join(f"snmp config {line}\n" for line in ACCESS)
WAYS = ["embedded", "agentx"]
ACTIVE, NOT_IN_SERVICE, NOT_READY, CREATE_AND_GO, CREATE_AND_WAIT, DESTROY = range(1, 7)


def lines(host, way):
    """What gives an agent its SNMP, in one of the WAYS."""
    return EMBEDDED if way == "embedded" else Master(host).subagent


def environment(host):
    """Keeps net-snmp's programs away from this machine's configuration, MIBs and state."""
    state = host.lab.directory / "net-snmp"
    (state / "cert_indexes").mkdir(parents=True, exist_ok=True)
    return {**os.environ, "MIBS": "", "MIBDIRS": MIBDIRS, "SNMPCONFPATH": str(state / "none"),
            "SNMP_PERSISTENT_DIR": str(state)}


def index(octets):
    """A string, such as an NSAP, as an index: bytes, or hex with or without dots."""
    if isinstance(octets, str):
        octets = bytes.fromhex(octets.replace(".", ""))
    return ".".join(map(str, [len(octets), *octets]))


def _value(text):
    kind, _, rest = text.strip().partition(": ")
    if kind == "Hex-STRING" or kind == '""':
        return bytes.fromhex(rest)
    if kind.startswith("No "):
        return None
    return rest if kind == "OID" else int(rest or kind)


def _bindings(output):
    pairs = re.findall(r"(\.1[.\d]+) = (.*?)(?=\s\.1[.\d]+ = |\Z)", output, re.DOTALL)
    return {name: _value(text) for name, text in pairs if not text.startswith("No more")}


class Manager:
    """Values are int, bytes, the text of an OID, or None where there is none."""

    def __init__(self, host, target="127.0.0.1", security=("-v2c", "-c", "private")):
        self.host = host
        self.target = target
        self.security = security

    def run(self, tool, *arguments, options=(), status=0):
        """Runs one of the tools. It does not retry, so that no set arrives twice."""
        return self.host.run(tool, *self.security, "-r0", "-t20", *options, self.target,
                             *arguments, status=status, env=environment(self.host))

    def read(self, tool, *arguments, options=()):
        """{OID: value} of what a tool prints."""
        return _bindings(self.run(tool, *arguments, options=("-Onext", *options)).stdout)

    def get(self, name):
        return self.read("snmpget", name)[name]

    def walk(self, root, tool="snmpbulkwalk"):
        """{the rest of the OID after `root.`: value}, in order."""
        found = self.read(tool, root)
        return {name[len(root) + 1:]: value for name, value in found.items() if name != root}

    def named(self, tool, *arguments):
        """What a tool prints with our MIB modules loaded. They may be named in the arguments."""
        result = self.run(tool, *arguments, options=("-m", "HEMPD-MIB:CLNS-MIB"))
        assert not result.stderr, result.stderr
        return result.stdout

    def set(self, *arguments):
        """Takes OID, type letter and value for each binding, as snmpset does."""
        self.run("snmpset", *arguments)

    def refusal(self, *arguments):
        """The error's name and the failed OID, of a set that must fail."""
        text = self.run("snmpset", *arguments, options=["-On"], status=2).stderr
        return re.search(r"Reason: \(?(\w+)", text)[1], re.search(r"object: (\S+)", text)[1]

    def answers(self, name=f"{P}.1.2.0", timeout=0.5):
        """Whether hempd answers in time."""
        result = self.run("snmpget", name, options=[f"-t{timeout}"], status=None)
        return result.returncode == 0 and "No Such" not in result.stdout

    def wait(self):
        wait_for(self.answers, "hempd to answer SNMP")
        return self


def modules(manager):
    """{sysORID: sysORDescr} of hempd's rows in sysORTable; snmpd has some of its own."""
    cells = manager.walk(OR_ENTRY)
    rows = [(root, cells.get(f"3.{name[2:]}", b"").decode())
            for name, root in cells.items() if name.startswith("2.")]
    ours = [row for row in rows if not row[0].startswith(".1.3.6.1.6.3.")]
    assert len(dict(ours)) == len(ours)
    return dict(ours)


class Master:
    """An snmpd on port 161 of loopback, with the access of EMBEDDED. `subagent` is hempd's line.

    It loads only the modules that a master needs. All that a Process offers works on it too.
    """

    MODULES = "vacm_conf,usmConf,system_mib,sysORTable,snmp_mib"

    def __init__(self, host, config="", start=True):
        self.host = host
        name = f"snmpd{len(list(host.lab.directory.glob('snmpd*.conf')))}"
        self.socket = host.lab.directory / f"{name}.agentx"
        self.subagent = f"snmp agentx {self.socket}\n"
        self.config_path = host.lab.file(f"{name}.conf", "\n".join(
            ["master agentx", f"agentXSocket {self.socket}", "agentXTimeout 20",
             "dontLogTCPWrappersConnects yes", *ACCESS, config, ""]))
        self.process = None
        if start:
            self.start()

    def __getattr__(self, name):
        return getattr(self.process, name)

    def start(self):
        self.process = self.host.spawn("snmpd", "-f", "-Le", "-C", "-c", self.config_path, "-I",
                                       self.MODULES, "udp:127.0.0.1:161",
                                       env=environment(self.host))
        self.wait_log("^NET-SNMP version")
        return self


class TrapReceiver:
    """An snmptrapd on port 162 of loopback. With `named` it loads our MIBs; then read `log`."""

    def __init__(self, host, config="", named=False, address="udp:127.0.0.1:162"):
        path = host.lab.file("snmptrapd.conf", f"disableAuthorization yes\n{config}\n")
        output = ["-m", "HEMPD-MIB:CLNS-MIB"] if named else ["-Onext"]
        self.process = host.spawn("snmptrapd", "-f", "-Le", "-n", "-X", "-C", "-c", path, *output,
                                  "-F", r"<%v>\n", address, env=environment(host))
        self.wait_log("^NET-SNMP version")

    def __getattr__(self, name):
        return getattr(self.process, name)

    def traps(self):
        """All notifications so far, each as {OID: value}."""
        return list(map(_bindings, re.findall(r"^<(.*?)>$", self.log, re.MULTILINE | re.DOTALL)))

    def events(self, code=None):
        """hempd's notifications so far, each as {OID: value}; with a code, only those."""
        pattern = re.escape(f"{P}.0.") + (r"\d+" if code is None else str(code or REBOOT))
        return [trap for trap in self.traps() if re.fullmatch(pattern, trap[TRAP_OID])]

    def wait_event(self, code, count=1):
        """Waits for that many notifications of an event code, and returns the last of them."""
        return wait_for(lambda: self.events(code)[count - 1:], f"notification {code}")[0]


class Exporter:
    """The snmp_exporter on the PATH, on port 9116. A Process too.

    It reads our module in the form that it understands, unless it is given arguments.
    """

    OLD_FORM = SOURCE / "prometheus/snmp.yml"
    NEW_FORM = BUILD / "prometheus/snmp-0.23.yml"

    def __init__(self, host, *arguments, **options):
        self.host = host
        form = self.NEW_FORM if self.splits_auth(host) else self.OLD_FORM
        self.process = host.spawn("prometheus-snmp-exporter", "--web.listen-address=127.0.0.1:9116",
                                  *(arguments or [f"--config.file={form}"]), **options)
        self.wait_log("Listening on")

    @staticmethod
    def splits_auth(host):
        said = host.run("prometheus-snmp-exporter", "--version")
        version = re.search(r"version (\d+)\.(\d+)", said.stdout + said.stderr)
        return (int(version[1]), int(version[2])) >= (0, 23)

    def __getattr__(self, name):
        return getattr(self.process, name)

    def fetch(self, target, module="hempd"):
        """The HTTP status and the text."""
        with self.host.inside(), contextlib.closing(HTTPConnection("127.0.0.1", 9116)) as web:
            web.request("GET", f"/snmp?module={module}&auth={module}&target={target}")
            response = web.getresponse()
            return response.status, response.read().decode()

    def scrape(self, target="127.0.0.1", module="hempd"):
        """The text that Prometheus would get."""
        status, text = self.fetch(target, module)
        assert status == 200, text
        return text
