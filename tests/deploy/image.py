"""Follows the Dockerfile without a container engine: its commands run as written, with its paths under a folder."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from dockerfile_parse import DockerfileParser

from tests.kafka.app import Process
from tests.kafka.broker import ROOT

_PATHS = re.compile(r"(?<![\w./-])/(opt/stream-er|src|build|data|example|tmp|etc/stream-er)(?![\w-])")
_NEEDS_ROOT = ("useradd ",)


def instructions():
    with (ROOT / "Dockerfile").open("rb") as file:
        steps = DockerfileParser(fileobj=file).structure
    return [(step["instruction"], step["value"]) for step in steps if step["instruction"] != "COMMENT"]


class Image:
    def __init__(self, root):
        self.root, self.settings, self.variables = root, {}, {}
        python = root / "bin"
        python.mkdir()
        (python / "python").symlink_to(Path(sys.executable).resolve())
        self._path = f"{python}:{os.defpath}"
        for instruction, value in instructions():
            self._follow(instruction, value)

    def placed(self, text, home=None):
        """The image's own files are under the root, and those of one container under its home."""
        return _PATHS.sub(lambda path: f"{home if home and path[1] != 'opt/stream-er' else self.root}{path[0]}", text)

    def start(self, home, arguments, variables, entrypoint=None):
        for folder in ("data", "tmp"):
            (home / folder).mkdir(parents=True, exist_ok=True)
        words = [*(entrypoint or json.loads(self.settings["ENTRYPOINT"])), *arguments]
        log = home / f"{len(list(home.glob('*.log')))}.log"
        # Not in the repository, whose own package would hide the one that was installed.
        command = ["env", f"--chdir={home / 'data'}", *(self.placed(word, home) for word in words)]
        return Process(command, log, self.environment(home, variables))

    def environment(self, home=None, variables=None):
        own = {name: self.placed(value, home) for name, value in (self.variables | (variables or {})).items()}
        return own | {"PATH": own["PATH"].replace("$PATH", self._path), "OMP_NUM_THREADS": "1"}

    def _follow(self, instruction, value):
        if instruction == "ENV":
            self.variables |= dict(word.split("=", 1) for word in shlex.split(value))
        elif instruction == "COPY" and not value.startswith("--from"):
            *sources, target = value.split()
            self._copy(sources, self._workdir() / self.placed(target))
        elif instruction == "RUN" and not value.startswith(_NEEDS_ROOT):
            self._run(value)
        else:
            self.settings[instruction] = value

    def _workdir(self):
        folder = Path(self.placed(self.settings["WORKDIR"]))
        folder.mkdir(exist_ok=True)
        return folder

    def _copy(self, sources, target):
        target.mkdir(parents=True, exist_ok=True)
        for source in (ROOT / name for name in sources):
            if source.is_dir():
                shutil.copytree(source, target, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__"))
            else:
                shutil.copy(source, target)

    def _run(self, script):
        if "--requirement" in script and not os.environ.get("STREAM_ER_TEST_FULL_INSTALL"):
            self._lend_packages()
        outside = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "NUMBA"))}
        done = subprocess.run(
            ["sh", "-c", self.placed(script)],
            cwd=self._workdir(),
            env=outside | self.environment(),
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr

    def _lend_packages(self):
        """Pip then finds the lock file's pins in place, and need not fetch them all again."""
        lent = self.root / "lent"
        lent.mkdir()
        for package in Path(sysconfig.get_path("purelib")).iterdir():
            if "stream_er" not in package.name and not package.name.startswith(("pip", "setuptools")):
                (lent / package.name).symlink_to(package)
        site = Path(sysconfig.get_path("purelib", "venv", {"base": self.placed("/opt/stream-er")}))
        site.mkdir(parents=True)
        (site / "lent.pth").write_text(str(lent))
