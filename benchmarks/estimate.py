"""Time and peak memory of `postsharpe estimate` against a plain pandas read of the same file, and of `assess`.

Run `python benchmarks/estimate.py`. With `--against FOLDER`, a checkout of another version is timed too. Every figure
is the best of a few runs, each in a process of its own, and the programs alternate so that they meet the same load.
Needs a Unix system.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from orchestrator.display import Format, render

ROOT = Path(__file__).parents[1]
# Every version answers to `orchestrator`, and `-m` and `-c` take the one in the working folder.
COMMAND = [sys.executable, "-m", "orchestrator", "estimate"]
ASSESS = """
import resource, sys, time
import numpy as np, pandas as pd
from orchestrator import assess

days, strategies, tests = map(int, sys.argv[1:])
if not tests:
    from postsharpe.assessment import _conclude
    from postsharpe.assessment.computing import _overfitting
    _conclude.run_tests = lambda *_: _overfitting.Tested(_overfitting.untested())
rng = np.random.default_rng(0)
values = rng.normal(0, 0.008, (days, strategies))
values += rng.normal(0, 0.005, (days, 1))
frame = pd.DataFrame(values, pd.bdate_range("2010", periods=days), [f"s{j}" for j in range(strategies)], copy=False)
assess(frame.iloc[:300, :5])
start = time.perf_counter(), time.process_time()
assess(frame)
print(time.perf_counter() - start[0], time.process_time() - start[1], resource.getrusage(resource.RUSAGE_SELF)[2])
"""
MB = (1 if sys.platform == "darwin" else 1024) / 1e6


def write_files(folder: Path, strategies: int, days: int) -> None:
    import numpy as np
    import pandas as pd
    import pyarrow as pa
    import pyarrow.csv

    rng = np.random.default_rng(0)
    values = 0.005 * rng.normal(size=(days, 1)) + 0.008 * rng.normal(size=(days, strategies))
    frame = pd.DataFrame(values.round(8), pd.bdate_range("2010", periods=days, name="date")).add_prefix("s")
    frame.to_parquet(folder / "large.parquet")
    pyarrow.csv.write_csv(pa.Table.from_pandas(frame.reset_index()), folder / "large.csv")


def measure(command: list[str], folder: Path) -> tuple[float, float]:
    """Return the seconds and peak megabytes of one whole process."""
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed.")
    return time.perf_counter() - start, usage.ru_maxrss * MB


def measure_call(days: int, strategies: int, tests: bool, folder: Path) -> tuple[float, ...]:
    """Return the seconds and processor seconds of one call after a warm-up, and its process's peak megabytes."""
    command = [sys.executable, "-c", ASSESS, str(days), str(strategies), str(int(tests))]
    seconds, processor, peak = subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout.split()
    return float(seconds), float(processor), int(peak) * MB


def best(programs: Mapping[str, Callable[[], tuple[float, ...]]], repeats: int) -> dict[str, list[float]]:
    rounds = [{name: program() for name, program in programs.items()} for _ in range(repeats)]
    return {name: list(map(min, zip(*(done[name] for done in rounds), strict=True))) for name in programs}


def file_rows(path: Path, versions: dict[str, Path], repeats: int) -> Iterator[list[object]]:
    plain = [sys.executable, "-c", f"import pandas; pandas.read_{path.suffix[1:]}({str(path)!r})"]
    programs = {name: partial(measure, [*COMMAND, str(path)], folder) for name, folder in versions.items()}
    found = best(programs | {"plain": partial(measure, plain, ROOT)}, repeats)
    plain_seconds, plain_memory = found.pop("plain")
    for name, (seconds, memory) in found.items():
        size = path.stat().st_size / 1e6
        yield [path.name, name, size, seconds, seconds / plain_seconds, round(memory), memory / plain_memory]


def call_rows(days: int, strategies: int, versions: dict[str, Path], repeats: int) -> Iterator[list[object]]:
    programs = {name: partial(measure_call, days, strategies, True, folder) for name, folder in versions.items()}
    programs["this, without the tests of overfitting"] = partial(measure_call, days, strategies, False, ROOT)
    for name, (seconds, processor, memory) in best(programs, repeats).items():
        yield [f"{strategies:,} x {days:,}", name, seconds, processor, round(memory)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strategies", type=int, default=10_000)
    parser.add_argument("--days", type=int, default=2520)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    given = parser.parse_args()
    versions = {"this": ROOT} | ({"other": given.against} if given.against else {})
    sizes = (1260, 300), (given.days, given.strategies)
    rows = [row for n, k in sizes for row in call_rows(n, k, versions, given.repeats)]
    print(render(["DataFrame", "Version", "Seconds", "Processor seconds", "Peak MB"], rows, Format.markdown, 2), "\n")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # A child's peak memory starts from its parent's, so this process must stay small.
        with get_context("spawn").Pool(1) as pool:
            pool.apply(write_files, (folder, given.strategies, given.days))
        paths = ROOT / "examples" / "returns.csv", *sorted(folder.iterdir())
        rows = [row for path in paths for row in file_rows(path, versions, given.repeats)]
    titles = ["File", "Version", "MB", "Seconds", "x plain read", "Peak MB", "x plain read"]
    print(render(titles, rows, Format.markdown, digits=2))


if __name__ == "__main__":
    main()
