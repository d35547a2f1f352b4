"""What one call of a plug-in costs in a real sweep, beside another checkout of postsharpe.

Usage: python benchmarks/plugin_calls.py FOLDER   (such as a `git worktree` of a release)

The cost is the extra time of a sweep with eight trivial plug-ins over the same sweep with one, for each extra call.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import print_row

REPLICATES = 40_000
REPEATS = 3
BODIES = {
    "Takes the Sharpe ratios": "(sharpes, n_obs): return sharpes[0]",
    "Takes `rng` too": "(sharpes, n_obs, rng): return rng.random()",
    "Draws from NumPy's global generator": "(sharpes, n_obs): return np.random.random()",
}
STUDY = f"replicates = {REPLICATES}\nspread = 0.5\nn_strategies = 10\nn_days = 252\nintervals = []\n"


def sweep_seconds(checkout: Path, body: str, plugins: int) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "study.toml").write_text(STUDY)
        Path(scratch, "lab.py").write_text(
            "import numpy as np\n" + "".join(f"def f{i}{body}\n" for i in range(plugins))
        )
        names = ",".join(f"lab:f{i}" for i in range(plugins))
        log = subprocess.run(
            [sys.executable, "-P", "-m", "postsharpe", "run", "study.toml", "--estimators", names, "--workers", "1"],
            cwd=scratch,
            env=os.environ | {"PYTHONPATH": str(checkout)},
            capture_output=True,
            text=True,
            check=True,
        ).stderr
    return float(re.findall(r"simulations in ([\d.]+) s", log)[-1])


def main(other: Path) -> None:
    checkouts = (Path(__file__).resolve().parents[1], other.resolve())
    print_row("A plug-in that", "Microseconds a call", "In the other checkout", "Ratio", header=True)
    for title, body in BODIES.items():
        best = {(checkout, plugins): float("inf") for checkout in checkouts for plugins in (1, 8)}
        for checkout, plugins in [*best] * REPEATS:
            best[checkout, plugins] = min(best[checkout, plugins], sweep_seconds(checkout, body, plugins))
        ours, theirs = (1e6 * (best[checkout, 8] - best[checkout, 1]) / (7 * REPLICATES) for checkout in checkouts)
        print_row(title, f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}x")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
