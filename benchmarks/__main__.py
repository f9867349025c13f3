"""Run the benchmarks and store what they measure: ``python -m benchmarks [TOPIC]...``."""

import importlib
import inspect
import json
import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["NQUEUE_QUIET"] = "1"

from nqueue.book.speed import MEASUREMENTS, speed_tables

TOPICS = ("simulation", "exact", "reading", "commands")
PACKAGES = ("nqueue", "numpy", "scipy", "numba", "pandas", "simpy", "ciw", "line-solver")


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{os.cpu_count()} cores ({named[1] if named else platform.processor()})"


def measure(name: str) -> dict:
    print(f"Measuring {name}", file=sys.stderr)
    module = importlib.import_module(f"benchmarks.{name}")
    return {
        "name": name,
        "method": inspect.getdoc(module),
        "comparisons": getattr(module, "run", list)(),
        "growth": getattr(module, "scaling", list)(),
    }


def main() -> None:
    stored = json.loads(MEASUREMENTS.read_text())["topics"] if MEASUREMENTS.exists() else []
    topics = {topic["name"]: topic for topic in stored}
    topics |= {name: measure(name) for name in sys.argv[1:] or TOPICS}
    versions = ", ".join(f"{package} {version(package)}" for package in PACKAGES)
    results = {
        "hardware": hardware(),
        "software": f"{platform.system()}, Python {platform.python_version()}, {versions}",
        "topics": [topics[name] for name in TOPICS if name in topics],
    }
    MEASUREMENTS.write_text(json.dumps(results, indent=1, default=float) + "\n")
    print(speed_tables().partition("## Method")[0])


if __name__ == "__main__":
    main()
