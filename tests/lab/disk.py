"""Disks that are small, and disks that are slow."""

import contextlib
import os
import pathlib

from .core import SOURCE, wait_for


class SmallDisk:
    """A small file system, mounted where no other process sees it."""

    def __init__(self, lab, size="512k"):
        self.lab = lab
        self.mount_point = lab.directory / "disk"
        self.mount_point.mkdir()
        self.holder = lab.spawn(
            "unshare", "--mount", "sh", "-c",
            f'mount -t tmpfs -o size={size} disk "$0" && echo mounted && exec sleep 600',
            self.mount_point)
        self.holder.wait_log("mounted")
        self.path = pathlib.Path(f"/proc/{self.holder.pid}/root{self.mount_point}")

    def agent(self, config=""):
        """A hempd that sees the disk at its mount point, and has its state there."""
        agent = self.lab.agent(f"{config}\nstate {self.mount_point}", start=False,
                               prefix=["nsenter", "--mount", "--target", self.holder.pid])
        return agent.start()

    def remount(self, mode):
        self.lab.run("nsenter", "--mount", "--target", self.holder.pid,
                     "mount", "-o", f"remount,{mode}", self.mount_point)

    @contextlib.contextmanager
    def full(self):
        with contextlib.suppress(OSError), open(self.path / "ballast", "wb", 0) as ballast:
            while True:
                ballast.write(bytes(4096))
        yield
        (self.path / "ballast").unlink()


class SlowDisk:
    """Within `stalled`, no sync of its agent returns."""

    def __init__(self, lab, config=""):
        library = lab.directory / "slow_disk.so"
        lab.run("cc", "-shared", "-fPIC", "-o", library, SOURCE / "tests/slow_disk.c")
        self.gate = lab.directory / "gate"
        options = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
        self.agent = lab.agent(config, state=True, env={
            **os.environ, "LD_PRELOAD": str(library), "SLOW_DISK": str(self.gate),
            "ASAN_OPTIONS": options})

    @contextlib.contextmanager
    def stalled(self):
        self.gate.touch()
        try:
            yield
        finally:
            self.gate.unlink()

    def wait_sync(self):
        """For one of the state file. The databases are synced at times of their own."""
        wait_for(lambda: "/hempd.state" in self.gate.read_text(), "a sync of the state file")
