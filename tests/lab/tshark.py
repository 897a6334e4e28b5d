"""tshark with one of our Lua scripts. It runs as nobody, since 4.4 loads no script for root."""

import os


def read(lab, script, capture, *arguments):
    """What it prints of a capture in the lab's directory."""
    copy = lab.file(script.name, script.read_text(), 0o644)
    capture.chmod(0o644)
    return lab.run("tshark", "-n", "-r", capture, "-X", f"lua_script:{copy}", *arguments,
                   user="nobody", group="nogroup", extra_groups=[],
                   env={**os.environ, "HOME": str(lab.directory)}).stdout
