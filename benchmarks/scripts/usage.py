"""Run a command, and print its status, CPU seconds, wall seconds and peak MiB.

    python usage.py OUTPUT_FILE COMMAND...

A child's peak memory starts from its parent's, so the parent has to be this small process.
"""

import os
import sys
import time

output, *command = sys.argv[1:]
to_file = (os.POSIX_SPAWN_OPEN, 1, output, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o644)
started = time.monotonic()
_, status, used = os.wait4(
    os.posix_spawn(command[0], command, os.environ, file_actions=[to_file]), 0
)
wall = time.monotonic() - started
peak = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print([os.waitstatus_to_exitcode(status), used.ru_utime + used.ru_stime, wall, peak])
