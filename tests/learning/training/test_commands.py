import csv
import random
import tomllib

import pytest

from stream_er import CannotLink, Resolver
from stream_er.cli.main import main
from stream_er.config.loader import load_config
from stream_er.formats.files.labels import read_clusters
from stream_er.matching.trained_model import Model
from tests.matching.invented import firms, groups, household, sightings, truth_of


def write(path, mentions, header=str, cell=str):
    with path.open("w", newline="") as file:
        rows = ([mention.id, *map(cell, mention.fields.values())] for mention in mentions)
        csv.writer(file).writerows([["id", *map(header, mentions[0].fields)], *rows])
    return str(path)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "firms.csv", firms(300))
    return tmp_path


def test_init_writes_a_short_configuration_that_resolves(folder, capsys):
    assert main(["init", "firms.csv", "--output", "settings/firms.toml"]) == 0
    assert "tax_id" in capsys.readouterr().err
    text = (folder / "settings/firms.toml").read_text()
    assert len(text.splitlines()) < 25
    assert tomllib.loads(text)["matching"]["fields"]["name"] == "organisation"
    assert main(["resolve", "firms.csv", "--config", "settings/firms.toml", "--output", "out.csv"]) == 0
    assert groups(read_clusters("out.csv")) == groups(truth_of(firms(300)))


def test_other_spellings_of_headers_and_dates_train_the_same_model(folder):
    chance = random.Random(0)
    people = sightings([household(chance)[0] for _ in range(200)], chance, copies=(0,))

    def american(text):
        return "/".join((text[5:7], text[8:], text[:4])) if text.count("-") == 2 else text

    for name, options in (("clean", {}), ("saved", {"header": str.upper, "cell": american})):
        assert main(["init", write(folder / f"{name}.csv", people, **options), "--output", f"{name}.toml"]) == 0
    clean, saved = (Model.load(f"{name}.model.json").types[""] for name in ("clean", "saved"))
    assert clean.vocabulary.entries == saved.vocabulary.entries
    assert sorted(each.same for each in clean.comparisons.values()) == sorted(
        each.same for each in saved.comparisons.values()
    )


def test_odd_column_names_survive_the_configuration_file(folder):
    write(folder / "odd.csv", firms(60), header=lambda name: f'{name} = "ü" # [x].y')
    assert main(["init", "odd.csv"]) == 0
    assert 'name = "ü" # [x].y' in load_config("config.toml").matching.fields


@pytest.mark.parametrize("flag", ["--fields", "--duplicate-free"])
def test_a_misspelt_column_names_the_nearest(folder, capsys, flag):
    assert main(["init", "firms.csv", flag, "adress"]) == 1
    assert 'Did you mean "address"' in capsys.readouterr().err
    assert not (folder / "config.toml").exists()


def test_init_does_not_overwrite_its_sample(folder):
    before = (folder / "firms.csv").read_bytes()
    assert main(["init", "firms.csv", "--output", "firms.csv"]) == 1
    assert (folder / "firms.csv").read_bytes() == before


def test_groups_choose_the_relational_solver(folder):
    assert main(["init", "firms.csv", "--group-by", "city"]) == 0
    config = load_config("config.toml")
    assert (config.solver.name, config.matching.model) == ("relational", None)
    assert config.relational.types


def test_train_keeps_the_users_fields(folder):
    (folder / "own.toml").write_text(
        '[matching]\nmodel = "own.json"\n[matching.fields]\nname = "text"\nphone = "phone"\n'
    )
    assert main(["train", "--config", "own.toml", "firms.csv"]) == 0
    assert [(name, f.config.type) for name, f in Model.load("own.json").types[""].fields] == [
        ("name", "text"),
        ("phone", "phone"),
    ]
    assert main(["resolve", "firms.csv", "--config", "own.toml", "--output", "out.csv"]) == 0


def test_train_learns_from_the_judgements_of_a_state(folder, capsys):
    assert main(["init", "firms.csv"]) == 0
    assert main(["resolve", "firms.csv", "--config", "config.toml", "--state", "state"]) == 0
    with Resolver("state") as resolver:
        resolver.apply([CannotLink(*entity.members) for entity in resolver.entities() if len(entity.members) == 2][:5])
    before = (folder / "config.model.json").read_bytes()
    assert main(["train", "--config", "config.toml", "--state", "state"]) == 0
    assert "0 matches and 5 other pairs" in capsys.readouterr().err
    assert (folder / "config.model.json").read_bytes() != before
