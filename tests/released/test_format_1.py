"""States, a configuration and a model that commit 810b758 wrote, and the entities that it went on to find."""

import json
import tarfile
from pathlib import Path

import pytest

from stream_er import Config, Delete, Mention, Model, Resolver, load_config
from stream_er.cli.main import main
from stream_er.evaluation import pairwise
from stream_er.store.table import TABLES
from tests.matching.invented import groups, truth_of


@pytest.fixture
def folder(tmp_path):
    with tarfile.open(Path(__file__).with_name("format-1.tar.gz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


@pytest.fixture
def mentions(folder):
    return [Mention(*item) for item in json.loads((folder / "mentions.json").read_text()).items()]


def carry_on(resolver, mentions):
    resolver.apply([*mentions[len(mentions) // 2 :], *(Delete(mention.id) for mention in mentions[:10])])
    return dict(resolver.view().assignments())


def expected(folder, state):
    return json.loads((folder / "expected.json").read_text())[state]


@pytest.mark.parametrize("state", ["trained", "untrained"])
def test_a_state_goes_on_to_the_same_entities_and_ids(folder, mentions, state):
    with Resolver(folder / state) as resolver:
        assert carry_on(resolver, mentions) == expected(folder, state)


@pytest.mark.parametrize("state", ["trained", "untrained"])
def test_a_state_lines_no_source_up_and_publishes_its_fields_by_their_names(folder, mentions, state):
    renamed = [Mention(f"x{m.id}", {f"their {name}": value for name, value in m.fields.items()}) for m in mentions[:40]]
    with Resolver(folder / state) as resolver:
        resolver.apply(renamed)
        assert resolver.config.matching.sources == ()
        assert resolver.entity_of(renamed[0].id).record.items() >= renamed[0].fields.items()


def test_a_state_takes_its_own_configuration_again(folder, mentions):
    for state, config in (("trained", load_config(folder / "config.toml")), ("untrained", Config())):
        with Resolver(folder / state, config) as resolver:
            assert carry_on(resolver, mentions) == expected(folder, state)


@pytest.mark.parametrize("state", ["trained", "untrained"])
def test_a_changelog_rebuilds_a_state_that_goes_on_alike(folder, mentions, state):
    with Resolver(folder / state) as old, Resolver(folder / "replica") as replica:
        logged = [table.prefix for table in TABLES.values() if table.logged]
        replica.restore([row for prefix in logged for row in old.store.scan(prefix, prefix)])
        assert carry_on(replica, mentions) == expected(folder, state)


def test_a_configuration_and_its_model_give_their_entities_in_a_new_state(folder, mentions):
    assert Model.load(folder / "config.model.json").to_bytes() == (folder / "config.model.json").read_bytes()
    with Resolver(folder / "new", load_config(folder / "config.toml")) as resolver:
        resolver.apply(mentions[: len(mentions) // 2])
        assert groups(carry_on(resolver, mentions)) == groups(expected(folder, "trained"))


def test_train_and_rescore_move_a_state_to_the_current_scorer(folder, mentions):
    options = ["--config", str(folder / "config.toml"), "--state", str(folder / "trained")]
    assert main(["train", *options]) == main(["rescore", *options]) == 0
    with Resolver(folder / "trained") as resolver:
        assert resolver.settings.model.format == 2
        assert pairwise(carry_on(resolver, mentions), truth_of(mentions[10:])).f1 > 0.97


def test_a_rescore_with_no_model_moves_a_state_to_the_priors(folder):
    (folder / "empty.toml").touch()
    assert main(["rescore", "--config", str(folder / "empty.toml"), "--state", str(folder / "untrained")]) == 0
    with Resolver(folder / "untrained") as resolver:
        assert (resolver.settings.model, resolver.settings.frozen_defaults) == (None, False)
