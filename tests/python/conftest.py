import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    """Runs the `robos-lab` that was installed with the package."""

    def run(*words, check=True):
        program = Path(sys.executable).with_name("robos-lab")
        return subprocess.run([program, *words], capture_output=True, text=True, check=check)

    return run
