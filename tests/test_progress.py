"""What a terminal shows while a command works."""

import os
import pty
import select
import subprocess

from samples import save_table, spiral


def test_a_stage_that_counts_no_steps_shows_its_name(wsindy, tmp_path):
    """The file is a pipe, which is filled only once the terminal shows that it is read."""
    t, x, y = spiral()
    text = save_table(tmp_path / "a.csv", t=t, x=x, y=y).read_bytes()
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [wsindy.path, "fit", "/dev/stdin", "--degree", "1"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
    ) as child:
        shown = b""
        while b"Reading" not in shown and select.select([screen], [], [], 60)[0]:
            shown += os.read(screen, 1000)
        printed, _ = child.communicate(text)
    os.close(screen)
    os.close(terminal)
    assert b"Reading" in shown and printed.startswith(b"x_t = -0.1 x + 2 y")
