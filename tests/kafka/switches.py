"""The fault run, with a switch to other settings begun before every fault."""

import shutil

from msgspec.structs import replace

from stream_er import Resolver, load_config
from stream_er.evaluation import pairwise
from stream_er.kafka.plans import opened_board
from stream_er.live.decisions import switch_to
from stream_er.settings import Settings
from stream_er.store.tables.models import read_history
from tests.kafka.app import eventually
from tests.kafka.checks import check_topics_agree, replay, stored_entities
from tests.kafka.faults import FaultRun

_SCORERS = ("tests.kafka.stream:weigh_slowly_by_halves", "tests.kafka.stream:weigh_slowly")


class SwitchFaultRun(FaultRun):
    """The scorers take their time, so that a switch lasts into the fault."""

    version = 0

    def inflict(self, fault):
        config = load_config(self._app.config)
        self._target = replace(config, matching=replace(config.matching, scorer=_SCORERS[self.version % 2]))
        with opened_board(config, self._app.brokers) as board:
            self.version = switch_to(board, self.version, Settings(self._target, None).to_bytes(), "a test")
        super().inflict(fault)

    def check(self):
        self._settle()
        last, *others = self._workers
        for name in (*others, last):
            self._processes.pop(name).kill()
        worker = self._start(last).says(": owner", self._shards)
        states = [worker.state] if self._shards == 1 else [worker.state / f"shard-{n}" for n in range(self._shards)]
        eventually(lambda: all(map(self._has_arrived, states)), lambda: f"the last switch:\n{worker.log}", 600)
        worker.stop()
        entities = replay(self._app.values("changes"))
        check_topics_agree(self._app, entities)
        assert {key: members for state in states for key, members in stored_entities(state).items()} == entities
        for state in states:
            self._app.run("verify", "--state", state, brokers=False)
            assert self._agreement_with_an_offline_rescore(state) >= 0.995

    def _has_arrived(self, state):
        with Resolver(state, read_only=True) as resolver:
            return read_history(resolver.store.tx).version == self.version and not resolver.switching

    def _agreement_with_an_offline_rescore(self, state):
        with Resolver(shutil.copytree(state, self._app.folder / f"offline-{state.name}")) as resolver:
            assert resolver.config.matching.scorer == self._target.matching.scorer
            live = dict(resolver.view().assignments())
            for pending in resolver.rescore(resolver.config):
                pending.commit()
            return pairwise(live, dict(resolver.view().assignments())).f1
