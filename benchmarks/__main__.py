"""`python -m benchmarks [NAME ...]` prints each benchmark as a Markdown table."""

import sys
from importlib import import_module

NAMES = ["plain_functions", "sweeps", "versus_crosshair", "solver", "run_scaling", "lp"]

for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"unknown benchmark {name}; expected one of: {', '.join(NAMES)}")
    print(f"\n## {name}\n", flush=True)
    import_module(f"benchmarks.{name}").main()
