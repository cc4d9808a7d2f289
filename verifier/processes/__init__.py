"""Worker processes and time limits, built only on what Linux, macOS and Windows all offer.

A solver or a user's rule may run for ever, even in compiled code, so it runs in a worker process
that can be killed. `shipping.py` pickles the call, `pool.py` sends it to a worker and enforces its
time limit, and `worker.py` runs it. A watchdog process kills each worker if its parent dies.
`time_limit.py` is a cheaper limit for Python code within one process. A worker is no sandbox: it is
assumed to import the same verifier and libraries as its parent, and it runs with the user's rights.
"""
