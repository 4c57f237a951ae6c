import re

from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from tests.engine.support import ADA
from tests.kafka.broker import ROOT
from tests.web.support import edge

NEED_A_PLAN = ("accept_model", "reject_model", "roll_back")
REQUESTS = {
    "get_mention": ("a", None, {}),
    "get_mention_by_parameter": ("", None, {"id": "a"}),
    "send_messages": ("", [{"id": "d"}, {"_op": "cannot_link", "left": "x", "right": "y"}], {}),
    "delete_mention": ("d", None, {}),
    "delete_mention_by_parameter": ("", None, {"id": "e"}),
    "look_up": ("", None, {"q": "lovelace"}),
    "search": ("", {"record": ADA}, {}),
    "explain": ("", None, {"left": "a", "right": "c"}),
    "judge": ("", {"left": "a", "right": "b", "same": True}, {}),
    "next_question": ("", {}, {}),
    **dict.fromkeys(["apply_lesson", *NEED_A_PLAN], ("", {}, {})),
    "forget": ("", None, {"left": "a", "right": "b"}),
}


def test_the_description_is_valid_and_every_answer_fits_it(api):
    description = api.get("/openapi.json")
    validate(description)
    api.send(
        {"id": "a", **ADA}, {"id": "b", **ADA}, edge("b", "c", -1), {"_op": "must_link", "left": "x", "right": "y"}
    )

    def check(value, described):
        schema = described["content"]["application/json"]["schema"]
        Draft202012Validator(schema | {"components": description["components"]}).validate(value)

    for path, methods in description["paths"].items():
        for method, operation in methods.items():
            if "application/json" not in operation["responses"]["200"]["content"]:
                continue
            subject, body, parameters = REQUESTS.get(operation["operationId"], ("e0-1", None, {}))
            reply = api.call(method.upper(), path.replace("{id}", subject), body, **parameters)
            is_refused = operation["operationId"] in NEED_A_PLAN
            assert reply.status == (400 if is_refused else 200), (method, path, reply.body)
            check(reply.json, operation["responses"]["default" if is_refused else "200"])
            if body:
                check(body, operation["requestBody"])
    check(api.call("GET", "/api/mentions/x").json, description["paths"]["/api/mentions"]["get"]["responses"]["default"])


def test_the_manual_names_every_route(api):
    named = set(re.findall(r"`(GET|POST|DELETE) (/[^`?]+)", (ROOT / "docs/reference/api.md").read_text()))
    paths = api.get("/openapi.json")["paths"]
    assert named == {(method.upper(), path) for path, methods in paths.items() for method in methods}
