import os
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from benchmarks.measuring import rows_of

GROUPS = sorted(path.stem.removesuffix("_rows") for path in Path(__file__).parent.glob("*_rows.py"))


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())


def main(groups):
    if unknown := set(groups) - set(GROUPS):
        sys.exit(f"no such group: {', '.join(sorted(unknown))}. The groups are {', '.join(GROUPS)}.")
    print(f"{processor()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}, Python {platform.python_version()}\n")
    print("| measure | Phasewise | peer | result | target | holds |\n| --- | --- | --- | --- | --- | --- |", flush=True)
    missed = False
    for group in groups or GROUPS:
        # A process each, so that no group inherits another's memory or imports.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            rows = pool.submit(rows_of, group).result()
        for row in rows:
            verdict = {True: "yes", False: "NO", None: "no target" if row.ours else "not run"}[row.holds]
            print(f"| {row.measure} | {row.ours} | {row.peer} | {row.result} | {row.target} | {verdict} |", flush=True)
            missed |= row.holds is False
    sys.exit(int(missed))


if __name__ == "__main__":
    main(sys.argv[1:])
