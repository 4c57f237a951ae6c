import os
import subprocess
import sys

from tests.cli.support import ROOT

PROGRAM = "from stream_er.store.spans import Spans; print(Spans.of([b'a', b'b']).strings())"


def test_kernels_run_where_no_folder_can_keep_them_and_the_remedy_works(tmp_path):
    (home := tmp_path / "a file").touch()
    # Root may write anywhere, so Numba is told not to look in the package's own folder.
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator,UserWideCacheLocator",
        "HOME": str(home),
        "XDG_CACHE_HOME": str(home),
    }

    def run(**more):
        words = [sys.executable, "-c", PROGRAM]
        return subprocess.run(words, env=environment | more, cwd=ROOT, capture_output=True, text=True, check=True)

    homeless, mended = run(), run(NUMBA_CACHE_DIR=str(tmp_path / "kernels"))
    assert homeless.stdout == mended.stdout == "[b'a', b'b']\n"
    assert homeless.stderr.count("Set NUMBA_CACHE_DIR") == 1 and not mended.stderr
    assert list((tmp_path / "kernels").rglob("*.nbc"))
