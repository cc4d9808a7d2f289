"""A script that ends a worker, with all that it started, at the first byte or the end of its input.

The input ends when the worker's parent dies. No thread of the worker could be relied on to notice
that, since compiled code can keep Python's lock for ever. The arguments are the worker's process
id and the prefix of its temporary folders, which are removed.
"""

import glob
import os
import shutil
import signal
import sys
import time
from contextlib import suppress

worker, prefix = int(sys.argv[1]), sys.argv[2]
os.read(0, 1)
if sys.platform == "win32":
    os.system(f"taskkill /F /T /PID {worker}")
else:
    with suppress(OSError):  # it may have ended already
        os.killpg(worker, signal.SIGKILL)
for folder in glob.glob(glob.escape(prefix) + "*") if prefix else ():
    for _ in range(20):  # a killed process may write for another moment
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.exists(folder):
            break
        time.sleep(0.05)
