"""Makes former_states.tar.gz when it is run with commit 810b758: python former_states.py ARCHIVE"""

import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

from stream_er import Resolver
from stream_er.config.loader import config_from_tables
from stream_er.model import Mention

PAPERS = {
    "p1": [("Lei Wang", ""), ("Alice Archer", "")],
    "p2": [("Lei Wang", ""), ("Bruno Baker", "")],
    "p3": [("Lei Wang", ""), ("Alice Archer", "")],
    "p4": [("Lei Wang", ""), ("Bruno Baker", "")],
    "p5": [("Dora Dean", "1950-03-02")],
    "p6": [("D. Dean", "2 March 1950")],
}
TABLES = {
    "memory_mb": 16,
    "matching": {"placeholders": ["Lei Wang"]},  # which that commit's relational solvers did not heed
    "relational": {"types": [{"name": ["name"], "attributes": {"born": [8, -4]}}]},
}

if __name__ == "__main__":
    mentions = [
        Mention(group + "ab"[place], {"name": name, "born": born}, group=group)
        for group, people in PAPERS.items()
        for place, (name, born) in enumerate(people)
    ]
    with TemporaryDirectory() as folder, tarfile.open(sys.argv[1], "w:gz") as archive:
        for solver in ("relational", "cosum"):
            with Resolver(Path(folder, solver), config_from_tables(TABLES | {"solver": {"name": solver}}, "")) as state:
                state.apply(mentions)
            for file in sorted(Path(folder, solver).rglob("*")):
                if file.is_file() and not file.name.startswith(("LOG", "OPTIONS")):
                    archive.add(file, file.relative_to(folder))
