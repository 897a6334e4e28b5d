"""systemd as process 1 of a container, which runs the agent by its unit, as the package would.

The container shares the lab's network. It has no other units, and its own /etc, /usr, /var, /run,
/tmp and /dev.
"""

import os
import pathlib
import re
import signal
import textwrap

import pytest

from .core import SOURCE, Agent, program, wait_for
from .machine import Machine

PATHS = {"sbindir": "/usr/sbin", "sysconfdir": "/etc", "localstatedir": "/var",
         "runstatedir": "/run", "datadir": "/usr/share", "SERVICE_TYPE": "notify"}
# A call that the filter refuses ends the agent, so that none goes unnoticed.
DROP_IN = "[Service]\nStandardOutput=append:/run/hempd.log\nRestart=no\nSystemCallErrorNumber=\n"

INSTALL = """
mkdir -p /run/units/hempd.service.d /etc/hempd
for target in default basic sysinit; do
    printf '[Unit]\\nDefaultDependencies=no\\n' >/run/units/$target.target
done
cp "$hempd" /usr/sbin/hempd
touch /etc/hempd/hempd.conf
sh "$postinst" configure
"""

BOOT = """
mount -t tmpfs -o mode=1777 tmp /tmp
mkdir /run/dev
mount -t tmpfs -o mode=755 dev /run/dev
mkdir /run/dev/pts /run/dev/net
cp -a /dev/null /dev/zero /dev/random /dev/urandom /run/dev
cp -a /dev/net/tun /run/dev/net
mount --bind /dev/pts /run/dev/pts
mount --move /run/dev /dev
mount --bind -o ro /proc/sys /proc/sys
mount -t sysfs -o ro sysfs /sys
mount -t cgroup2 cgroup2 /sys/fs/cgroup
exec env -i container=lab SYSTEMD_UNIT_PATH=/run/units SYSTEMD_GENERATOR_PATH=/run/none \
    setpriv --bounding-set -sys_boot,-sys_module,-sys_time /lib/systemd/systemd --log-target=null
"""


def installed(name):
    """A file of etc/, with the package's paths."""
    return re.sub(r"@(\w+)@", lambda found: PATHS[found[1]], (SOURCE / "etc" / name).read_text())


def _own_cgroup():
    mount = re.search(r"^\S+ (\S+) cgroup2 rw", pathlib.Path("/proc/mounts").read_text(), re.M)
    own = re.search(r"^0::(.*)", pathlib.Path("/proc/self/cgroup").read_text(), re.M)
    if not (mount and own and os.access(mount[1] + own[1], os.W_OK)):
        pytest.skip("systemd needs a cgroup2 hierarchy that can be written")
    return pathlib.Path(mount[1] + own[1])


class Container(Machine):
    """`shared` maps folders of the container to those of the lab that they show."""

    def __init__(self, lab, shared=None):
        self.cgroup = _own_cgroup() / lab.directory.name
        super().__init__(lab)
        super().sh(INSTALL + "".join(f"mkdir -p {inner}; mount --bind {outer} {inner}\n"
                                     for inner, outer in (shared or {}).items()),
                   hempd=program("hempd"), postinst=str(SOURCE / "debian/hempd.postinst"))
        self.cgroup.mkdir()
        self.starter = lab.spawn(
            "sh", "-ec", 'echo $$ >"$0/cgroup.procs"; exec "$@"', self.cgroup,
            "nsenter", "--mount", "--target", self.holder.pid, "unshare", "--cgroup", "--ipc",
            "--uts", "--pid", "--mount-proc", "--kill-child", "sh", "-ec", BOOT, name="systemd")
        children = pathlib.Path(f"/proc/{self.starter.pid}/task/{self.starter.pid}/children")
        self.init = int(wait_for(children.read_text, "process 1"))
        self.root = pathlib.Path(f"/proc/{self.init}/root")
        wait_for((self.root / "run/systemd/private").exists, "systemd")
        self.write("/run/units/hempd.service", installed("hempd.service.in"))
        self.write("/run/units/hempd.service.d/lab.conf", DROP_IN)

    def write(self, path, text):
        (self.root / path.lstrip("/")).write_text(text)

    def sh(self, script):
        return self.lab.run("nsenter", "--all", "--target", self.init, "bash", "-ec",
                            f"exec 2>&1\n{script}").stdout

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.starter.stop(signal.SIGKILL)
        wait_for(lambda: "populated 0" in (self.cgroup / "cgroup.events").read_text(),
                 "the container to end")
        for folder, _, _ in os.walk(self.cgroup, topdown=False):
            os.rmdir(folder)


class Service(Agent):
    """The agent in a container, with the package's configuration and some more lines."""

    def __init__(self, container, config):
        self.container = container
        self.host = container.lab
        self.socket = str(container.root / "run/hempd/control")
        self.process = _Log(container.root / "run/hempd.log")
        self.configure(config)

    @staticmethod
    def stock():
        return re.sub(r"^#(user|control) ", r"\1 ", installed("hempd.conf.in"), flags=re.M)

    def configure(self, config):
        self.container.write("/etc/hempd/hempd.conf", f"{self.stock()}{textwrap.dedent(config)}\n")

    def systemctl(self, verb):
        self.container.sh(f"systemctl {verb} hempd || {{ cat /run/hempd.log; exit 1; }}")
        return self


class _Log:
    def __init__(self, path):
        self.path = path

    @property
    def log(self):
        return self.path.read_text()

    def wait_log(self, pattern, timeout=20.0):
        return wait_for(lambda: re.search(pattern, self.log, re.M), repr(pattern), timeout)
