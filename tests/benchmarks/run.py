"""Time the product beside its baselines: python tests/benchmarks/run.py [PART]..."""

import importlib
import os
import platform
import sys

PARTS = ("ticks", "commands", "reading", "sweeping", "reproducing", "frames")

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"Choose from: {', '.join(PARTS)}")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for part in sys.argv[1:] or PARTS:
        print(f"\n{part}", flush=True)
        importlib.import_module(part).main()
