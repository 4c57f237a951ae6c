import numpy as np
import pytest
from msgspec.structs import replace

from stream_er import CannotLink, Config, Delete, Edge, Mention, MustLink, Resolver, StateError, Teacher
from stream_er.config.solver import SolverConfig
from stream_er.learning.questions import lesson
from stream_er.learning.supervised.posterior import Examples, fit_posterior
from tests.learning.support import answer_truly, biased, catalogue, customers, f1, is_same, resolved


def test_answers_teach_what_counts_as_the_same_and_ids_are_kept(tmp_path):
    mentions = catalogue()[0]
    with resolved(tmp_path, *catalogue()) as resolver:
        before, ids = f1(resolver, mentions), dict(resolver.view().assignments())
        teacher = Teacher(resolver)
        answer_truly(teacher, 20)
        forecast, changes = teacher.forecast(), teacher.apply()
        assert before < 0.75 and f1(resolver, mentions) > 0.95
        assert forecast.answers == 20 and forecast.merged > 40
        assert changes["merged"] == pytest.approx(2 * forecast.merged, rel=0.1)  # the survivor, and the one retired
        assert set(dict(resolver.view().assignments()).values()) <= set(ids.values())
        titles = {"new-64": "Acme Zed Q77 Drive 64GB Black", "new-128": "Acme Zed Q77 Drive 128GB Silver"}
        resolver.apply(
            [Mention(id, {"title": title, "brand": "Acme", "price": id[4:]}) for id, title in titles.items()]
        )
        assert resolver.entity_of("new-64").members == ("new-128", "new-64")


@pytest.mark.parametrize("bias", [-50.0, 25.0], ids=["no match at all", "lookalikes joined"])
@pytest.mark.parametrize("wrong", [(), (4, 13)], ids=["true answers", "two slips"])
def test_a_model_that_is_far_off_is_mended(tmp_path, bias, wrong):
    mentions = customers()[0]
    with resolved(tmp_path, *biased(customers(), bias)) as resolver:
        assert f1(resolver, mentions) < 0.6
        teacher = Teacher(resolver)
        asked = answer_truly(teacher, 20, wrong)
        teacher.apply()
        assert f1(resolver, mentions) > 0.9
        assert any(each.together != is_same(each.left.id, each.right.id) for each in asked)


def test_a_right_model_stays_right_and_a_second_lesson_counts_no_answer_twice(tmp_path):
    mentions = customers()[0]
    with resolved(tmp_path, *customers()) as resolver:
        before, teacher = f1(resolver, mentions), Teacher(resolver)
        assert {each.together for each in answer_truly(teacher, 20)} == {True, False}
        teacher.apply()
        taught = resolver.settings.model
        assert f1(resolver, mentions) >= before > 0.97
        assert taught != customers()[2] and taught.types[""].untaught() == customers()[2].types[""]
        assert Teacher(resolver).apply() == {} and resolver.settings.model == taught


def test_answers_are_stored_at_once_and_undo_and_skip_leave_no_judgement(tmp_path):
    with resolved(tmp_path, *catalogue()) as resolver:
        teacher = Teacher(resolver)
        first = teacher.question()
        teacher.answer(first, True)
        assert list(resolver.view().judgements()) == [(first.left.id, first.right.id, True)]
        second = teacher.question()
        teacher.answer(second, None)
        assert len({(each.left.id, each.right.id) for each in (first, second, teacher.question())}) == 3
        assert (teacher.undo(), teacher.undo(), teacher.undo()) == (second, first, None)
        assert not list(resolver.view().judgements())
        assert teacher.question().left == first.left and teacher.apply() == {}


def test_judgements_made_elsewhere_are_learnt_from(tmp_path):
    mentions = catalogue()[0]
    with resolved(tmp_path, *catalogue()) as resolver:
        resolver.apply([MustLink(f"{number}-0", f"{number}-1") for number in range(8)])
        resolver.apply([CannotLink(f"{number}-0", f"{number + 1}-0") for number in range(100, 104)])
        Teacher(resolver).apply()
        assert f1(resolver, mentions) > 0.9


def test_a_record_that_has_gone_or_changed_is_not_asked_about(tmp_path):
    with resolved(tmp_path, *catalogue()) as resolver:
        teacher = Teacher(resolver)
        gone = teacher.question().left.id
        resolver.apply([Delete(gone)])
        changed = teacher.question().right.id
        resolver.apply([Mention(changed, {"title": "Something else"})])
        asked = {end.id for each in answer_truly(teacher, 10) for end in (each.left, each.right)}
        assert len(asked) > 10 and not asked & {gone, changed}
        assert teacher.forecast().mentions == resolver.counters.mentions


def test_a_state_with_no_model_is_given_one(tmp_path):
    mentions = catalogue()[0]
    with resolved(tmp_path, mentions, Config(), None) as resolver:
        teacher = Teacher(resolver)
        answer_truly(teacher, 20)
        teacher.apply()
        assert teacher.lesson.trains and resolver.settings.model and f1(resolver, mentions) > 0.9


def test_a_large_state_is_taught_from_a_part_of_it(tmp_path, monkeypatch):
    monkeypatch.setattr(lesson, "MOST_MENTIONS", 250)
    mentions = catalogue()[0]
    with resolved(tmp_path, *catalogue()) as resolver:
        teacher = Teacher(resolver)
        answer_truly(teacher, 20)
        assert 250 <= teacher.forecast().mentions < 300 < len(mentions)
        teacher.apply()
        assert f1(resolver, mentions) > 0.9


def test_each_type_of_mention_learns_for_itself(tmp_path):
    kinds = {"person": customers(), "product": catalogue()}
    mentions = [replace(m, id=kind + m.id, type=kind) for kind, data in kinds.items() for m in data[0]]
    with resolved(tmp_path, mentions, Config(), None) as resolver:
        teacher = Teacher(resolver)
        assert all(each.left.type == each.right.type for each in answer_truly(teacher, 30))
        teacher.apply()
        assert f1(resolver, mentions) > 0.93


def test_states_that_have_nothing_to_teach_say_why(tmp_path):
    with Resolver(tmp_path / "scores") as resolver, pytest.raises(StateError, match="no records to compare"):
        resolver.apply([Edge("a", "b", 1.0)])
        Teacher(resolver)
    relational = Config(solver=SolverConfig(name="relational"))
    with Resolver(tmp_path / "relational", relational) as resolver, pytest.raises(StateError, match="--audit"):
        Teacher(resolver)


def test_the_posterior_finds_the_coefficients_despite_wrong_labels_and_knows_what_it_has_not_seen():
    chance, true = np.random.default_rng(0), np.array([2.0, -1.5, 0.0])
    features = chance.normal(size=(3_000, 3)) * (2, 2, 0)
    signs = np.where(chance.logistic(size=3_000) < features @ true, 1.0, -1.0)
    signs[chance.random(3_000) < 0.05] *= -1
    posterior = fit_posterior(Examples(features, np.zeros(3_000), signs, np.ones(3_000)))
    assert posterior.mean == pytest.approx(true, abs=0.25)
    seen, _, unseen = posterior.variance(np.eye(3))
    assert seen < 0.03 and unseen == pytest.approx(posterior.scale**2)
