"""A script that kills a worker and its descendants, and removes their temporary folders.

It acts when it reads a byte, or when its input ends because the worker's parent has died. A thread
in the worker could not do this, since compiled code can hold the global interpreter lock for ever.
The arguments are the worker's process id and the prefix of its temporary folders.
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
