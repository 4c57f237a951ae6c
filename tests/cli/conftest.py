import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest

from stream_er.cli.main import main


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that has `plain.toml`, a configuration that skips training."""
    monkeypatch.chdir(tmp_path)
    Path("plain.toml").write_text("memory_mb = 16\n")

    def run(line, code=0):
        returned = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert returned == code, err
        return SimpleNamespace(out=out, err=err)

    return run
