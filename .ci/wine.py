"""Windows' own CPython under Wine, for `make test-windows`.

python .ci/wine.py install      needs wine, micromamba and MinGW's x86_64-w64-mingw32-gcc
python .ci/wine.py ARGUMENT...  runs that Python, with the checkout on its path
"""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
FOLDER = CHECKOUT / ".venv-wine"
PYTHON = FOLDER / "python"
PYTHON_VERSION = "3.11"
COMPILER = "x86_64-w64-mingw32-gcc"
# pip judges markers such as sys_platform by the machine that it runs on, so it would leave out the first two.
EXTRA_PACKAGES = ["colorama", "tzdata", "hypothesis", "pytest", "pytest-timeout"]


def on_drive_z(*paths: Path) -> str:
    return ";".join(f"Z:{path}" for path in paths)


ENVIRONMENT = os.environ | {
    "WINEPREFIX": str(FOLDER / "prefix"),
    "WINEDEBUG": "-all",
    # NumPy needs Microsoft's C runtime, which comes with this Python. The others would open dialogs.
    "WINEDLLOVERRIDES": "ucrtbase=native,builtin;winedbg.exe,mscoree,mshtml=",
    "WINEPATH": on_drive_z(PYTHON, PYTHON / "Library" / "bin"),
    "PYTHONPATH": on_drive_z(CHECKOUT),
    "PYTHONPYCACHEPREFIX": on_drive_z(FOLDER / "bytecode"),
    "PYTHONDONTWRITEBYTECODE": "",
}


def install() -> None:
    if missing := [tool for tool in ("wine", "micromamba", COMPILER) if not shutil.which(tool)]:
        sys.exit(f"Install {', '.join(missing)} first. docs/platforms.md names the packages.")
    shutil.rmtree(FOLDER, ignore_errors=True)
    conda = ["micromamba", "create", "--yes", "--quiet", "--channel=conda-forge", "--platform=win-64"]
    subprocess.run([*conda, f"--prefix={PYTHON}", f"python={PYTHON_VERSION}"], check=True)

    dependencies = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["dependencies"]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--no-warn-conflicts", "--upgrade"]
    wheels = ["--platform=win_amd64", f"--python-version={PYTHON_VERSION}", "--only-binary=:all:"]
    target = PYTHON / "Lib" / "site-packages"
    subprocess.run([*pip, *wheels, f"--target={target}", *dependencies, *EXTRA_PACKAGES], check=True)

    # Rust's standard library draws random bytes from a DLL that Wine 8 lacks. This one forwards to an older source.
    exports = FOLDER / "bcryptprimitives.def"
    exports.write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
    subprocess.run([COMPILER, "-shared", exports, "-o", PYTHON / "bcryptprimitives.dll"], check=True)

    subprocess.run(["wine", "winecfg", "-v", "win10"], env=ENVIRONMENT, check=True)
    subprocess.run(["wineserver", "--wait"], env=ENVIRONMENT, check=True)


def run(arguments: list[str]) -> int:
    # That Python cannot start with a terminal or a file as a standard stream.
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    python = subprocess.Popen(["wine", PYTHON / "python.exe", *arguments], env=ENVIRONMENT, **pipes)
    copier = subprocess.Popen(["cat"], stdin=python.stdout)
    try:
        return python.wait()
    finally:
        subprocess.run(["wineserver", "--kill"], env=ENVIRONMENT)  # Only the server of our own prefix.
        copier.wait()


if __name__ == "__main__":
    sys.exit(install() if sys.argv[1:] == ["install"] else run(sys.argv[1:]))
