"""FRR's zebra and isisd on a host of the lab, with run-time files that no other test sees."""

import shutil

from .core import wait_for


class Frr:
    """One pathspace. A program that is to reach it needs `mounts=frr.mounts`."""

    def __init__(self, host, name, net, circuits, level="level-1-2", hostname=None, family="ip"):
        """`circuits` maps each interface to more lines of its configuration."""
        self.host = host
        self.name = name
        self.directory = host.lab.directory / f"run-{name}/frr"
        self.directory.mkdir(parents=True)
        shutil.chown(self.directory, "frr", "frr")
        self.mounts = {"/run": self.directory.parent}
        lines = [f"hostname {hostname or name}", "router isis lab", f" is-type {level}",
                 " lsp-gen-interval 1", " spf-interval 1", f" net {net}"]
        for interface, more in circuits.items():
            lines += [f"interface {interface}", f" {family} router isis lab",
                      " isis hello-interval 1", " isis csnp-interval 1", " isis psnp-interval 1",
                      *more]
        self.config = host.lab.file(f"{name}.isisd.conf", "\n".join(lines) + "\n", 0o644)
        self.zebra = self.isisd = None

    def _spawn(self, daemon, config):
        return self.host.spawn(f"/usr/lib/frr/{daemon}", "-N", self.name, "-f", config, "-P", 0,
                               "--log", "stdout", name=f"{daemon}-{self.name}",
                               mounts={**self.mounts, "/var/tmp": self.directory})

    def start(self):
        """Starts isisd, and zebra unless it runs."""
        if not self.zebra:
            self.zebra = self._spawn("zebra", "/dev/null")
            wait_for((self.directory / self.name / "zebra.vty").exists, "zebra")
        self.isisd = self._spawn("isisd", self.config)
        return self

    def vtysh(self, *commands):
        options = [word for command in commands for word in ("-c", command)]
        return self.host.run("vtysh", "-N", self.name, *options, mounts=self.mounts).stdout
