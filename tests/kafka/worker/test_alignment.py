import pytest

from tests.kafka.checks import groups
from tests.matching.alignment.shapes import CRM, SECOND, SHOP, records

pytestmark = pytest.mark.kafka


def test_a_topic_of_another_shape_is_lined_up_with_the_first(app):
    topics = {name: f"{name}-{app.name}" for name in ("crm", "shop")}
    app.configure(
        input={"sources": [{"topic": t, "name": name, "id_prefix": f"{name}:"} for name, t in topics.items()]}
    )
    worker = app.worker().says("owner")
    for topic, rows in zip(topics.values(), (records(CRM), records(SHOP, SECOND)), strict=True):
        app.send(*({"id": f"{number:03}", **row} for number, row in enumerate(rows)), topic=topic)
        app.settle(topic)
    worker.says("Full Name -> first_name, last_name")
    together = [members for members in groups(app) if len(members) > 1]
    assert together == [[f"crm:{number + 75:03}", f"shop:{number:03}"] for number in range(75)]
