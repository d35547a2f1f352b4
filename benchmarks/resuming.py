"""Count the honest resumes that the check before adding refuses, and time the check.

    python benchmarks/resuming.py studies              every built-in study and example, on one and two workers
    python benchmarks/resuming.py releases FOLDER...   sweeps begun by these checkouts of the releases, oldest first
    python benchmarks/resuming.py cost                 the seconds that the check adds

Built-in estimators are not recomputed before adding, so each built-in study is given a plug-in too.
"""

import os
import subprocess
import sys
import tempfile
import time
import tomllib
import warnings
from pathlib import Path
from typing import Any
from unittest.mock import patch

import postsharpe
from orchestrator.running.checking._rechecking import recheck

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
LAB = """
import time
import numpy as np

OWN = np.random.default_rng(0)

def half(sharpes, n_obs):
    return sharpes.max() / 2

def failing(sharpes, n_obs):
    return 1 / int(sharpes.argmax() % 2)

def numpys(sharpes, n_obs):
    return np.random.normal(sharpes, n_obs**-0.5).max()

def own(sharpes, n_obs):
    return OWN.normal(sharpes, n_obs**-0.5).max()

def drawing(sharpes, n_obs, rng):
    return rng.normal(sharpes, n_obs**-0.5).max()

def band(sharpes, n_obs):
    return sharpes.mean(), sharpes.max()

def skewed(rng, n_strategies):
    return rng.exponential(0.3, n_strategies)

def laplace(rng, n_days, n_strategies):
    return rng.laplace(0, 0.5**0.5, (n_days, n_strategies))

def slow(sharpes, n_obs):
    time.sleep(0.25)
    return sharpes.max()
"""
RELEASED = """
corners = 6
replicates = 3
layouts = ["gaussian", "lab:skewed"]
spread = { uniform = [0, 1] }
n_strategies = { log_uniform = [5, 50] }
n_days = 126
"""


def command(*words: object, release: str | None = None) -> subprocess.CompletedProcess[str]:
    variables = os.environ | ({"PYTHONPATH": release} if release else {})
    line = [sys.executable, "-P", "-m", "orchestrator", *map(str, words)]
    return subprocess.run(line, env=variables, capture_output=True, text=True, check=False)


def report(label: str, db: str, resumes: list[subprocess.CompletedProcess[str]]) -> None:
    refused = [done.stderr for done in resumes if done.returncode]
    unchecked = {line for done in resumes for line in done.stderr.splitlines() if "unchecked" in line}
    with warnings.catch_warnings(action="ignore"):
        found = postsharpe.verify(db=db, sample="all", quiet=True)
    differing = found[found.differing > 0].estimator.tolist()
    print(
        f"{label}: {len(refused)} of {len(resumes)} refused; {found.checked.sum():,} verified; differing: {differing}"
    )
    print(*refused, *sorted(unchecked), sep="\n", end="\n" if refused or unchecked else "", flush=True)


def studies() -> None:
    built_in = [name for name in postsharpe.studies().name if name != "paper"]
    for study in [*built_in, *sorted(map(str, EXAMPLES.glob("*.toml")))]:
        keys = tomllib.loads(postsharpe.study_toml(study) if study in built_in else Path(study).read_text())
        db = f"{Path(study).stem}.duckdb"
        options = ["--db", db, *(["--corners", 2] if keys.get("corners") else [])]
        if study in built_in:
            listed = keys.get("estimators", "paper")
            options += ["--estimators", ",".join([*([listed] if isinstance(listed, str) else listed), "lab:half"])]
        if study == "resampled":
            options += ["--population", EXAMPLES / "returns.csv"]
        runs = [command("run", study, *options, "--replicates", n, "--workers", 1 + n % 2) for n in (1, 2, 3)]
        runs[0].check_returncode()
        report(Path(study).stem, db, runs[1:])


def releases(*folders: str) -> None:
    for number, folder in enumerate(folders):
        db = f"{number}.duckdb"
        # The first release had no plug-in intervals or models, and no `rng` for estimators.
        later = number > 0
        estimators = ["biased", "gmleb", "lab:half", "lab:failing", "lab:numpys", "lab:own", *["lab:drawing"] * later]
        more = 'intervals = ["lab:band"]\nreturns = ["gaussian", "lab:laplace"]\nsampler = "literal"\n' * later
        Path("old.toml").write_text(f"{RELEASED}estimators = {estimators}\n{more}")
        command("run", "old.toml", "--db", db, "--workers", 2, release=folder).check_returncode()
        report(
            folder, db, [command("run", "old.toml", "--db", db, "--replicates", 3 + n, "--workers", n) for n in (1, 2)]
        )


def cost() -> None:
    seconds = []

    def timed(*arguments: Any) -> None:
        started = time.perf_counter()
        recheck(*arguments)
        seconds.append(time.perf_counter() - started)

    for name, corners in (("lab:half", 2000), ("lab:slow", 1)):
        options: dict[str, Any] = {"sweep": name, "estimators": name, "quiet": True}
        postsharpe.run("ranking", corners=corners, replicates=2, **options)
        with patch("orchestrator.running._computing.recheck", timed):
            postsharpe.run("ranking", corners=corners, replicates=3, **options)
        print(f"{name}: the check took {seconds[-1]:.2f} s")


if __name__ == "__main__":
    measures: dict[str, Any] = {"studies": studies, "releases": releases, "cost": cost}
    arguments = list(map(os.path.abspath, sys.argv[2:]))
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        Path("lab.py").write_text(LAB)
        measures[sys.argv[1]](*arguments)
