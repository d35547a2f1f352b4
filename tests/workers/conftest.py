import pytest

from tests.support import write


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """Return a function that writes a module of plug-ins, by default `lab`, into the working folder."""
    monkeypatch.chdir(tmp_path)

    def module(text, name="lab"):
        write(tmp_path / f"{name}.py", text)

    return module
