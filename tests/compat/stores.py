"""Stores as a release leaves them, made by its own command.

To pin a new release, run `python tests/compat/stores.py COMMIT` on it. A store records its folder and its host, so use
neutral ones. An archive that is already there is never rewritten.
"""

import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

COMMAND = [sys.executable, "-P", "-m", "postsharpe"]
FILES = {
    "lab.py": """
import os
import time

def halved(sharpes, n_obs):
    time.sleep(float(os.environ.get("LAB_PAUSE", 0)))
    if sharpes.argmax() == 0:
        raise ValueError("the first one won")
    return sharpes.max() / 2

def top(sharpes, n_obs, m):
    return sharpes.argsort()[-m:]

def shrunk(sharpes, n_obs, selected, weight):
    return {"estimate": weight * sharpes[selected].mean(), "picked": len(selected)}
""",
    "study.toml": """
corners = 8
replicates = 4
layouts = ["gaussian", "bimodal"]
spread = { uniform = [0, 1] }
n_strategies = { log_uniform = [5, 200] }
n_days = [126, 504]
estimators = ["biased", "james_stein", "lab:halved"]
intervals = ["posterior"]
""",
    "picked.toml": """
replicates = 6
spread = 0.5
n_strategies = [8, 40]
n_days = 120
selection = "lab:top"
estimators = ["biased", "james_stein", "lab:shrunk(weight=[0.25, 0.75])"]
parameters = { m = [1, 3] }
""",
}


def run(*words):
    subprocess.run([*COMMAND, "run", *words, "--workers", "1"], check=True)


def killed_half_way(sweep):
    command = [*COMMAND, "run", "study.toml", "--sweep", sweep, "--workers", "1"]
    driver = subprocess.Popen(command, env=os.environ | {"LAB_PAUSE": "0.15"})
    count = f"SELECT count(*) FROM results WHERE sweep = '{sweep}' AND estimator = 'biased'"
    done = 0
    while done < 50:
        time.sleep(2)
        done = int(subprocess.check_output([*COMMAND, "sql", count, "--format", "csv"]).split()[1])
    driver.kill()
    driver.wait()


def pin(release):
    """Archive results.duckdb with the sweeps `whole`, `picked` and `half`, and shard.duckdb with a part of `whole`."""
    archive = Path(__file__).with_name(f"{release}.tar.gz").resolve()
    with tempfile.TemporaryDirectory() as folder, tarfile.open(archive, "x:gz") as kept:
        os.chdir(folder)
        for name, text in FILES.items():
            Path(name).write_text(text.lstrip())
        run("study.toml", "--sweep", "whole")
        run("picked.toml")
        run("study.toml", "--sweep", "whole", "--shard", "1/2", "--db", "shard.duckdb")
        killed_half_way("half")
        for name in (*FILES, "results.duckdb", "shard.duckdb"):
            kept.add(name)


if __name__ == "__main__":
    pin(sys.argv[1])
