import pytest

from tests.kafka.app import App
from tests.kafka.broker import broker  # noqa: F401
from tests.kafka.checks import replay

pytestmark = pytest.mark.kafka


def citation(paper, title, *names):
    authors = [{"id": paper + chr(97 + place), "name": name} for place, name in enumerate(names)]
    return {"id": paper, "_nested": "authors", "title": title, "authors": authors}


def test_a_worker_that_restores_from_the_changelog_merges_and_undoes_by_the_same_evidence(broker, tmp_path):  # noqa: F811
    def merged():
        return sorted(members for members in replay(app.values("changes")).values() if len(members) > 1)

    with App(broker.address, tmp_path, solver={"name": "cosum"}) as app:
        first = app.worker("a").says("owner")
        app.send(citation("p", "Protein folding", "Lei Wang", "Alice Archer"), citation("q", "Routing", "Lei Wang"))
        app.settle()
        first.kill()
        app.worker("b").says("owner")
        app.send(citation("r", "Enzymes at work", "Lei Wang", "Alice Archer"))
        app.settle()
        assert merged() == [["pa", "ra"], ["pb", "rb"]]
        wang = [change for change in app.values("changes") if change["members"] == ["pa", "ra"]][-1]
        assert [link["weight"] for link in wang["links"]] == [0.5, 0.5]
        app.send(citation("r", "Enzymes at work", "Lei Wang"))
        app.settle()
        assert merged() == []
