"""What a program for 0.1.0 imports: the package's own names, and every path that its docs or examples showed."""

from importlib import import_module

import pytest

RELEASED = {
    "stream_er": "CannotLink Change Config ConfigError ContradictionError Delete Edge Entity Forget Improve "
    "InputError Mention Model MustLink Nested NotFoundError Operation Resolver StateError StreamErError "
    "View load_config subscribe",
    "stream_er.auditing.objective": "certify weigh_parts",
    "stream_er.cli.main": "main",
    "stream_er.evaluation": "pairwise",
    "stream_er.kafka.errors": "SequenceError",
    "stream_er.kafka.faust_changes": "CommittedApp changes_topic typed_changes",
    "stream_er.training": "Trained configure train",
}


@pytest.mark.parametrize(("module", "names"), RELEASED.items())
def test_a_released_path_still_imports(module, names):
    assert [name for name in names.split() if not hasattr(import_module(module), name)] == []
