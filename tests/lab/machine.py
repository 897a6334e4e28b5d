"""A throwaway view of this machine, in which a test may install things."""

import os
import re
import shutil

from .core import SOURCE

# Changes to the system's folders land in the lab's own, and /run starts empty.
SET_UP = """
for folder in etc usr var; do
    mkdir -p "$0/$folder/upper" "$0/$folder/work"
    mount -t overlay -o "lowerdir=/$folder,upperdir=$0/$folder/upper,workdir=$0/$folder/work" \
        overlay "/$folder"
done
mount -t tmpfs run /run
mkdir /run/lock
printf '#!/bin/sh\\nexec "$@"\\n' >/usr/local/bin/sudo
chmod +x /usr/local/bin/sudo
echo mounted
exec sleep infinity
"""


def blocks(page):
    """The shell blocks of a page, such as "README.md"."""
    return re.findall(r"^```sh\n(.*?)^```$", (SOURCE / page).read_text(), re.DOTALL | re.MULTILINE)


class Machine:
    def __init__(self, lab):
        self.lab = lab
        self.home = lab.directory / "home"
        self.home.mkdir()
        self.holder = lab.spawn("unshare", "--mount", "sh", "-ec", SET_UP, lab.directory / "layers")
        self.holder.wait_log("^mounted$")

    def checkout(self):
        """A copy of the source, with nothing that a build has left there."""
        copy = shutil.copytree(SOURCE, self.home / "checkout",
                               ignore=lambda folder, _: [".git", "build"] * (folder == str(SOURCE)))
        self.sh("git init -q && git clean -qdfX", copy)
        return copy

    def sh(self, script, folder=None, **variables):
        """Runs a script, which stops at its first failure, and returns all that it printed."""
        environment = {**os.environ, "HOME": str(self.home), **variables}
        return self.lab.run("nsenter", "--mount", "--target", self.holder.pid, "bash", "-ec",
                            f'exec 2>&1; cd "$0"\n{script}', folder or self.home,
                            env=environment, timeout=1500).stdout
