"""The README's demo, and the package installed outside the checkout."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.cli.support import ROOT

EXAMPLE = ROOT / "examples" / "people.jsonl"


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def readme_blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)


@pytest.mark.timeout(900)
def test_the_demo_prints_what_the_readme_shows():
    (command,) = [block for block in readme_blocks("sh") if "scripts/demo" in block]
    printed = output("bash", "-c", command, cwd=ROOT)
    assert "merged" in printed and "split" in printed
    assert readme_blocks("text")[0] in printed


def run_installed(package, folder):
    """The dependencies are this environment's; the package itself comes from the wheel or the repository alone."""
    site = folder / "site"
    output(sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", site, package)
    environment = os.environ | {"PYTHONPATH": str(site), "NUMBA_OPT": "0"}  # compiles sooner
    where = output(sys.executable, "-c", "import stream_er; print(stream_er.__file__)", cwd=folder, env=environment)
    assert where.startswith(str(site))
    assert list((site / "stream_er" / "web").rglob("*.html"))
    return output(site / "bin" / "stream-er", "resolve", EXAMPLE, cwd=folder, env=environment)


@pytest.mark.timeout(600)
def test_the_main_job_runs_from_a_wheel_and_from_a_git_url(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git checkout")
    output(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    packages = [*tmp_path.glob("*.whl"), f"git+{ROOT.as_uri()}"]
    with ThreadPoolExecutor() as pool:  # side by side, as each compiles its kernels
        from_wheel, from_git = pool.map(run_installed, packages, [tmp_path / "wheel", tmp_path / "git"])
    assert "crm-2,e0-2" in from_wheel and "shop-2,e0-2" in from_wheel
    assert from_git == from_wheel
