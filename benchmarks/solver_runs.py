"""Runs of the product on scored pairs, which the solvers' benchmarks and tests share."""

import json
import random
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.common import DATASETS
from stream_er import Config, Resolver
from stream_er.auditing.objective import Certificate, certify
from stream_er.config.matching import MatchingConfig
from stream_er.config.solver import SolverConfig, SolverName
from stream_er.formats.files.labels import read_clusters
from stream_er.formats.files.pairs import read_pairs

PAPERS_SCORES = {"childcare": float("-inf"), "settlements": float("-inf"), "patents": 0.0}
"""The data sets that come with the papers' scores, and the weight of an unscored pair in each."""


def resolve_pairs(pairs: Path, *flags: str) -> tuple[dict[str, Any], dict[str, str]]:
    """The report and the clusters of `stream-er resolve --pairs`."""
    with TemporaryDirectory() as folder:
        report, output = Path(folder, "report.json"), Path(folder, "clusters.csv")
        command = ["resolve", "--pairs", pairs, "--report", report, "--output", output, *flags]
        run = subprocess.run([sys.executable, "-m", "stream_er", *command], capture_output=True, text=True)
        if run.returncode:
            raise RuntimeError(run.stderr)
        return json.loads(report.read_text()), read_clusters(output)


def stream_shuffled(name: str, solver: SolverName, seed: int, batches: int) -> Certificate:
    """Applies a data set's edges in shuffled batches, and then the improvements of an idle stream."""
    edges = [row.operation for row in read_pairs(DATASETS / name / "pairs.csv")]
    random.Random(seed).shuffle(edges)
    config = Config(matching=MatchingConfig(unscored=PAPERS_SCORES[name]), solver=SolverConfig(name=solver))
    with TemporaryDirectory() as folder, Resolver(folder, config) as resolver:
        for batch in range(batches):
            resolver.apply(edges[batch::batches])
        while improvements := resolver.improvements():
            resolver.apply(improvements)
        return certify(resolver.view())
