from stream_er.model import Delete, Mention, MustLink
from stream_er.relational.distqc import rerank
from stream_er.store.tables.entities import ENTITY_OF
from tests.relational.support import opened, paper

CIRCLE = ["Alice Archer", "Bruno Baker", "Carla Cook"]
LOOSE = ["Dora Dean", "Emil Evans", "Fiona Frost", "Gregor Grant"]


def test_a_close_circle_outranks_more_shared_names_while_the_base_graph_has_its_edges(tmp_path):
    close, loose = (
        [paper(f"{g}{n}", "Lei Wang", name) for n, name in enumerate(names)]
        for g, names in (("c", CIRCLE), ("l", LOOSE))
    )
    with opened(tmp_path, gamma=0.9, namesakes=5.0) as resolver:
        resolver.apply([mention for group in (*close, *loose) for mention in group])
        resolver.apply([MustLink(groups[0][0].id, group[0].id) for groups in (close, loose) for group in groups[1:]])

        def best():
            view = resolver.view()
            candidates = {view.tx[ENTITY_OF][view.number_of(mention)]: mention for mention in ("c0a", "l0a")}
            context = [Mention("?", {"name": name}) for name in CIRCLE + LOOSE]
            [entity] = rerank(view, context, list(candidates), 1)
            return candidates[entity]

        assert best() == "l0a"
        elsewhere = paper("e", *CIRCLE)
        resolver.apply(elsewhere)
        assert best() == "c0a"
        resolver.apply([Delete(mention.id) for mention in elsewhere])
        assert best() == "l0a"
