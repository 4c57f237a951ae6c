"""The README's commands, and the package installed outside the checkout."""

import os
import re
import subprocess
import sys

import pytest

from tests.cli.support import ROOT

EXAMPLE = ROOT / "examples" / "people.jsonl"


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def readme_blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)


def test_the_demo_prints_what_the_readme_shows():
    command, *_ = readme_blocks("sh")
    printed = output("bash", "-c", command, cwd=ROOT)
    assert "merged" in printed and "split" in printed
    assert readme_blocks("text")[0] in printed


def test_the_readmes_commands_run_as_written(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = f"{os.path.dirname(sys.executable)}{os.pathsep}{os.environ['PATH']}"  # noqa: PTH120
    (commands,) = [block for block in readme_blocks("sh") if block.startswith("stream-er")]
    assert "together" in output("bash", "-ec", commands, cwd=tmp_path, env=os.environ | {"PATH": path})
    (program,) = readme_blocks("python")
    assert "('a1', 'a2')" in output(sys.executable, "-c", program, cwd=tmp_path)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_main_job(tmp_path, source):
    """The dependencies are this environment's; the package itself comes from the wheel or the repository alone."""
    if source == "wheel":
        output(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this copy is not a git checkout")
    output(sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", tmp_path / "site", package)
    # Interpreting the kernels is quicker than compiling them again for nine messages.
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "NUMBA_DISABLE_JIT": "1"}
    where = output(sys.executable, "-c", "import stream_er; print(stream_er.__file__)", cwd=tmp_path, env=environment)
    assert where.startswith(str(tmp_path / "site"))
    clusters = output(tmp_path / "site" / "bin" / "stream-er", "resolve", EXAMPLE, cwd=tmp_path, env=environment)
    assert clusters.startswith("id,entity\ncrm-1,")
    assert list((tmp_path / "site" / "stream_er" / "web").rglob("*.html"))
