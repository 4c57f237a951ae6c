"""This checkout beside one of a release, on labelled sets: python -m benchmarks.released PATH_OF_THE_RELEASE

The release trains a model and stores four fifths of a set. Both versions then add the rest to that state.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import DATASETS, print_table
from stream_er.evaluation import pairwise

_STEP = """
import json, sys, time
from benchmarks.accuracy import load
from stream_er import Config, Resolver
from stream_er.training import configure

name, state, step = sys.argv[1:]
mentions, _ = load(name)
cut = len(mentions) * 4 // 5
settings = configure(mentions, Config())[:2] if step == "trained" else ()
with Resolver(state, *settings) as resolver:
    part = mentions[cut:] if step == "rest" else mentions[:cut]
    resolver.apply(part[:10])
    started = time.process_time()
    for start in range(10, len(part), 1_000):
        resolver.apply(part[start : start + 1_000])
    json.dump([len(part) / (time.process_time() - started), dict(resolver.view().assignments())], sys.stdout)
"""
HERE = Path(__file__).resolve().parents[1]


def run(checkout: Path, name: str, state: Path, step: str) -> tuple[float, dict[str, str]]:
    """Mentions for each second of processor time, and the entities afterwards."""
    environment = os.environ | {"STREAM_ER_DATASETS": str(DATASETS), "PYTHONPATH": str(checkout)}
    command = [sys.executable, "-c", _STEP, name, str(state), step]
    rate, entities = json.loads(subprocess.check_output(command, cwd=checkout, env=environment))
    return rate, entities


def compare(release: Path, name: str) -> list[str]:
    with tempfile.TemporaryDirectory() as text:
        folder, agreements, rates = Path(text), [], []
        for step in ("trained", "untrained"):
            rates.append(run(release, name, folder / step, step)[0])
            shutil.copytree(folder / step, copy := folder / f"{step}-copy")
            agreements.append(
                pairwise(run(HERE, name, copy, "rest")[1], run(release, name, folder / step, "rest")[1]).f1
            )
        ratio = run(HERE, name, folder / "own", "trained")[0] / rates[0]
    return [name, *(f"{agreement:.4f}" for agreement in agreements), f"{ratio:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="a checkout of it")
    parser.add_argument("--sets", nargs="+", default=["febrl3", "childcare", "musicbrainz20k", "historical50k"])
    args = parser.parse_args()
    header = ["set", "agreement with its model", "with no model", "rate of the stream, each with its own model"]
    print_table(header, (compare(args.release.resolve(), name) for name in args.sets))


if __name__ == "__main__":
    main()
