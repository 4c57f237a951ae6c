import argparse
import math
import re
from pathlib import Path

import pytest

from stream_er.cli.flags.input_files import add_input_arguments, input_config
from stream_er.config import Config
from stream_er.config.input import InputConfig, SourceConfig
from stream_er.config.loader import apply_environment, config_from_bytes, config_to_bytes, load_config
from stream_er.errors import ConfigError

DOCS = Path(__file__).parents[1] / "docs"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "c.toml").write_text(text, encoding)
        return load_config(tmp_path / "c.toml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_model_is_found_beside_the_file(load, tmp_path, encoding):
    assert load('[matching]\nmodel = "é.json"', encoding).matching.model == str(tmp_path / "é.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[solvr]", 'the key "solvr" is unknown. Did you mean "solver"?'),
        ("[input]\nid-colum = 'a'", '"input.id-colum" is unknown. Did you mean "input.id_column"?'),
        ("[[input.sources]]\ntopik = 'a'", 'Did you mean "input.sources[0].topic"?'),
        ("group_by = 'a'", "It belongs under [input]."),
        ("[input]\nmemory_mb = 64", "It belongs at the top level"),
        ("[golden]\nzzz = 1", "the keys here are default, "),
        ("[solver]\nname = 'cosom'", 'solver.name cannot be "cosom". Did you mean "cosum"?'),
        ("[golden.fields]\ncity = 'newst'", 'golden.fields.city cannot be "newst". Did you mean "newest"?'),
        ("memory_mb = '64'", "memory_mb: expected a whole number, got text."),
        ("memory_mb = 1", "memory_mb: expected a whole number >= 16."),
        ("[matching]\nunscored = nan", "matching.unscored is nan"),
        ("[input]\nencoding = 'klingon'", "input: the encoding 'klingon' is unknown"),
        ("[[input.sources]]\nname = 'a'", "input.sources[0]: a source needs a topic or a file"),
        ("[input\n", "is not valid TOML"),
    ],
)
def test_a_mistake_names_its_key(load, text, message):
    with pytest.raises(ConfigError, match=r"c\.toml.*" + re.escape(message)):
        load(text)


def test_a_password_in_the_registrys_url_is_refused_and_not_repeated(load):
    with pytest.raises(ConfigError, match="SCHEMA_REGISTRY_USER") as caught:
        load("[input]\nschema_registry = 'http://ann:s3cret@localhost'")
    assert "s3cret" not in str(caught.value)


def test_the_environment_overrides_the_file(load, monkeypatch):
    variables = {
        "KAFKA__APP": "123",
        "MEMORY_MB": "64",
        "MATCHING__UNSCORED": "-inf",
        "INPUT__NESTED": "a, b",
        "GOLDEN__FIELDS__CITY": "newest",
        "SERVICE_HOST": "set by Kubernetes",
    }
    for name, value in variables.items():
        monkeypatch.setenv(f"STREAM_ER_{name}", value)
    config = load("memory_mb = 32\n[input]\ngroup_by = 'g'")
    assert (config.kafka.app, config.memory_mb, config.matching.unscored) == ("123", 64, -math.inf)
    assert (config.input.nested, config.input.group_by, config.golden.fields) == (("a", "b"), "g", {"city": "newest"})


def test_overrides_that_need_each_other():
    environ = {"STREAM_ER_GOLDEN__DEFAULT": "source_priority", "STREAM_ER_GOLDEN__SOURCE_PRIORITY": "crm"}
    assert apply_environment(Config(), environ).golden.source_priority == ("crm",)


def test_a_mistake_in_the_environment_names_the_variable():
    with pytest.raises(ConfigError, match=r'STREAM_ER_KAFKA__AP: .*"kafka\.app"'):
        apply_environment(Config(), {"STREAM_ER_KAFKA__AP": "x"})


def test_the_stored_form_round_trips(load):
    config = load("[matching]\nunscored = -inf\n[[input.sources]]\ntopic = 't'\nreferences = {a = 'b'}")
    assert config_from_bytes(config_to_bytes(config)) == config


def test_flags_override_only_what_they_name():
    parser = argparse.ArgumentParser()
    add_input_arguments(parser)
    base = InputConfig(id_column="no", source_per_file=True)
    config = input_config(parser.parse_args(["--separator", "tab", "--nested", "a,b"]), base)
    assert config == InputConfig(id_column="no", source_per_file=True, separator="\t", nested=("a", "b"))
    with pytest.raises(ConfigError, match="one character"):
        input_config(parser.parse_args(["--separator", "::"]), base)


def test_the_manual_has_every_input_key_and_its_examples_load(load):
    manual = (DOCS / "reference/input.md").read_text() + (DOCS / "reference/messages.md").read_text()
    assert [
        key for key in (*InputConfig.__struct_fields__, *SourceConfig.__struct_fields__) if f"`{key}`" not in manual
    ] == []
    examples = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    assert examples
    assert all(load(example) != Config() for example in examples)
