"""Telling a held store from one that cannot be locked, written or read."""

import errno
import os
import shutil
import subprocess
import sys

import duckdb
import pytest

import postsharpe
from orchestrator import store
from orchestrator.store.file import _errors
from orchestrator.store.file._locks import lock_error
from postsharpe import PostsharpeError
from tests.support import COMMAND, environment, fill, query

HOLDER = "import duckdb, sys; c = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"

NO_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
static int refuse(void) { errno = atoi(getenv("REFUSAL")); return -1; }
static int control(int file, int command, void *argument) {
    if (command >= 5 && command <= 7) return refuse();  /* F_GETLK, F_SETLK and F_SETLKW */
    return ((int (*)(int, int, void *)) dlsym(RTLD_NEXT, "fcntl"))(file, command, argument);
}
int flock(int file, int operation) { return refuse(); }
int fcntl(int file, int command, void *argument) { return control(file, command, argument); }
int fcntl64(int file, int command, void *argument) { return control(file, command, argument); }
"""


def test_a_store_that_another_process_holds_is_locked_until_it_lets_go(db, small):
    fill(db, small, tasks=1)
    with subprocess.Popen([sys.executable, "-c", HOLDER, db], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        for opening in (store.reading, store.writing):
            with pytest.raises(store.LockedError) as caught, opening(db, patience=0):
                pass
            assert not caught.value.own
    assert postsharpe.status(db=db).state.tolist() == ["unfinished"]


@pytest.mark.parametrize("read_only", [False, True])
def test_a_connection_in_this_process_is_named(db, small, read_only):
    fill(db, small, tasks=1)
    with (
        duckdb.connect(db, read_only=read_only),
        pytest.raises(store.LockedError, match="in this process"),
        store.writing(db, patience=0),
    ):
        pass


@pytest.mark.parametrize(
    ("message", "holder"),
    [
        (
            'Cannot open file "x": In use.\r\n\nFile is already open in \nC:\\Py 3\\python.exe (PID 4)',
            "python.exe (PID 4)",
        ),
        (
            'Could not set lock on file "x": Conflicting lock is held in /opt/duckdb (PID 4) by user u.',
            "duckdb (PID 4)",
        ),
        ('Could not set lock on file "x": Resource temporarily unavailable', "another process"),
    ],
)
def test_the_holder_is_read_from_each_systems_message(db, message, holder):
    assert lock_error(db, message).holder == holder


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs LD_PRELOAD and a C compiler")
@pytest.mark.parametrize(
    ("refusal", "command"),
    [
        ("ENOLCK", "status"),
        ("ENOSYS", "run ranking --db new.duckdb"),
        ("EOPNOTSUPP", "resume"),
    ],
)
def test_a_file_system_without_locks_is_refused_at_once(db, small, refusal, command):
    fill(db, small, tasks=1)
    shim = db.with_name("no_locks.so")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", shim, "-x", "c", "-", "-ldl"], input=NO_LOCKS.encode(), check=True)
    env = environment(LD_PRELOAD=str(shim), REFUSAL=str(getattr(errno, refusal)))
    result = subprocess.run([*COMMAND, *command.split()], cwd=db.parent, env=env, capture_output=True, text=True)
    assert result.returncode == 2
    assert "without file locks" in result.stderr
    assert "local disk" in result.stderr
    assert "Waiting" not in result.stderr
    assert "Ray" not in result.stderr


def test_a_read_only_file_is_refused_before_ray_starts(db, small, monkeypatch, capsys):
    fill(db, small, tasks=1)
    db.chmod(0o444)
    if os.access(db, os.W_OK):  # Root may write any file.
        monkeypatch.setattr(_errors, "is_writable", lambda path: False)
    for call in (postsharpe.resume, lambda db: postsharpe.delete("small", db=db)):
        with pytest.raises(PostsharpeError, match=r"results\.duckdb is read-only"):
            call(db=db)
    assert "Ray" not in capsys.readouterr().err


def test_a_store_with_any_block_of_results_lost_or_altered_is_never_finished(db, small):
    fill(db, small, replicates=200, estimators="biased,sure")
    whole = db.read_bytes()
    located = "SELECT DISTINCT block_id FROM pragma_storage_info('_v2.simulations') WHERE block_id >= 0"
    places = [3 * 4096 + block * 65536 + 100 for (block,) in query(db, located)]
    assert len(places) > 2
    for place in places:
        for content in (whole[:place], whole[:place] + b"damage" + whole[place + 6 :]):
            db.write_bytes(content)
            with pytest.raises(PostsharpeError, match="damaged or cut short"):
                postsharpe.status(db=db)
    db.write_bytes(whole[: max(places)])
    with pytest.raises(PostsharpeError, match="damaged or cut short"):
        postsharpe.resume(db=db)
