"""The working folder of a Ray job, which is a passing copy of the folder that was submitted."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from estimators import PostsharpeError

_JOB_FOLDER = re.compile(r".*[/\\]runtime_resources[/\\]working_dir_files[/\\][^/\\]+")
_MISSING_FILE = re.compile(r"No module named|No such file|FileNotFoundError|nor a file|no such file|does not exist")


def job_folder(path: str | Path) -> str | None:
    """Return the unpacked working folder of a Ray job, if the path lies in one."""
    match = _JOB_FOLDER.match(str(path))
    return match[0] if match else None


def in_this_job(folder: str) -> str:
    """Return the counterpart of an earlier job's folder in the job that runs now. Other folders stay as they are."""
    then, now = job_folder(folder), job_folder(os.getcwd())
    return now + folder.removeprefix(then) if then and now else folder


@contextmanager
def explaining_a_jobs_files() -> Iterator[None]:
    """In a job, add to an error about a missing file that Ray may have left it behind."""
    in_job = job_folder(os.getcwd())
    try:
        yield
    except PostsharpeError as error:
        if in_job and _MISSING_FILE.search(str(error)):
            error.args = (
                f"{error}\nThis is a Ray job, and Ray leaves out of its working folder whatever .gitignore or "
                ".rayignore lists. To send git-ignored files, submit with RAY_RUNTIME_ENV_IGNORE_GITIGNORE=1 set.",
            )
        raise
