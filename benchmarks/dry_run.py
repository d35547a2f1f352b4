"""How close `plan` comes to the time and the disk that a run then takes.

Usage: python benchmarks/dry_run.py   (about two minutes on two idle cores)
"""

import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

from measure import command, print_row

import postsharpe

SLOW = "import time\ndef slow(sharpes, n_obs):\n    time.sleep(0.1)\n    return sharpes.mean()\n"
CASES: list[tuple[str, dict[str, Any]]] = [
    ("ranking", {}),
    ("ranking", {"corners": 2500}),
    ("ranking", {"corners": 2, "estimators": "biased,lab:slow"}),
    ("ranking-correlated", {"corners": 200, "estimators": "all", "intervals": "all"}),
    ("accuracy", {}),
    ("accuracy-correlated", {}),
    ("robustness", {"replicates": 4}),
    ("families", {"replicates": 10}),
]


def main() -> None:
    Path("lab.py").write_text(SLOW)
    print_row("Run", "Seconds", "Estimate over that", "MB", "Estimate over that", header=True)
    for number, (study, options) in enumerate(CASES):
        db, words = Path(f"{number}.duckdb"), [word for key, value in options.items() for word in (f"--{key}", value)]
        [plan] = postsharpe.plan(study, db=db, **options).itertuples()
        seconds, size = command("run", study, *words, "--db", db).seconds, db.stat().st_size
        time_ratio, size_ratio = plan.estimated_seconds / seconds, plan.estimated_bytes / size
        title = " ".join(map(str, [study, *words]))
        print_row(f"`{title}`", f"{seconds:.1f}", f"{time_ratio:.2f}x", f"{size / 1e6:.1f}", f"{size_ratio:.2f}x")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        main()
