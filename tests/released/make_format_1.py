"""Wrote format-1.tar.gz. It runs on commit 810b758, from the root of that checkout, with the archive's path."""

import json
import random
import sys
import tarfile
import tempfile
from pathlib import Path

from stream_er.training.config_file import write_config

from stream_er import Config, Delete, Resolver
from stream_er.training import configure
from tests.matching.invented import household, sightings

chance = random.Random(0)
mentions = sightings([person for _ in range(90) for person in household(chance)], chance)
trained, stored = configure(mentions, Config()), len(mentions) // 2
with tempfile.TemporaryDirectory() as name, tarfile.open(sys.argv[1], "w:gz") as archive:
    folder, expected = Path(name), {}
    write_config(folder / "config.toml", trained.config, trained.model)
    for state, settings in (("trained", trained[:2]), ("untrained", ())):
        with Resolver(folder / state, *settings) as resolver:
            resolver.apply(mentions[:stored])
        for file in sorted((folder / state).iterdir()):
            if not file.name.startswith("LOG"):
                archive.add(file, f"{state}/{file.name}")
        with Resolver(folder / state) as resolver:
            resolver.apply([*mentions[stored:], *(Delete(mention.id) for mention in mentions[:10])])
            expected[state] = dict(resolver.view().assignments())
    (folder / "expected.json").write_text(json.dumps(expected))
    (folder / "mentions.json").write_text(json.dumps({mention.id: mention.fields for mention in mentions}))
    for file in ("config.toml", "config.model.json", "expected.json", "mentions.json"):
        archive.add(folder / file, file)
