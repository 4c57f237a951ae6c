"""The golden record: one value for each field of an entity."""

from collections.abc import Hashable, Sequence

from stream_er.config.golden import GoldenConfig, GoldenRule
from stream_er.config.matching import FieldConfig, SourceMapping
from stream_er.entities.ballots import Ballots, Spelling
from stream_er.entities.votes import Votes, length, spellings
from stream_er.formats.values import is_missing
from stream_er.model import Fields, Mention, MentionId
from stream_er.values.aligner import Aligner


class GoldenRules(GoldenConfig, frozen=True):
    """All that decides a golden record: `[golden]`, and what `[matching]` knows of the columns."""

    by_meaning: bool = False
    """False for a state of format 1, whose subscribers have records in which each column and spelling stood alone."""
    compared: dict[str, FieldConfig] = {}
    placeholders: tuple[str, ...] = ()
    sources: tuple[SourceMapping, ...] = ()


class Golden:
    """Records are given newest first. Missing values never win, and the newest wins a tie."""

    def __init__(self, rules: GoldenRules) -> None:
        self.rules = rules
        self.aligned = Aligner(rules.sources)
        self.is_by_votes = rules.default == "most_frequent" and not rules.fields
        """Whether the most frequent value wins in every field."""
        self._ballots = Ballots(rules.compared, rules.placeholders) if rules.by_meaning else None
        self._rule_of: dict[Hashable, GoldenRule] = {}
        for name, rule in rules.fields.items():  # a rule for a part holds for its whole
            self._rule_of.setdefault((self._ballots is not None and self._ballots[name].whole) or name, rule)

    def record(self, records: Sequence[Fields]) -> Fields:
        if len(records) == 1:
            return {name: value for name, value in self.aligned(records[0]).items() if not is_missing(value)}
        votes = self.votes(records)
        return votes.record(self._chosen(records, votes).values())

    def votes(self, records: Sequence[Fields]) -> Votes:
        return Votes(list(map(self.aligned, records)), self._ballots)

    def origins(self, members: Sequence[Mention]) -> dict[str, MentionId]:
        """For each field of the record, the newest mention that has its value."""
        records = [member.fields for member in members]
        held = [spellings(self.aligned(record), self._ballots) for record in records]
        return {
            name: next(member.id for member, own in zip(members, held, strict=True) if own.get(whole) == spelling)
            for whole, spelling in self._chosen(records, self.votes(records)).items()
            for name, _ in spelling
        }

    def _chosen(self, records: Sequence[Fields], votes: Votes) -> dict[Hashable, Spelling]:
        chosen = votes.leaders()
        if self.is_by_votes:
            return chosen
        chosen, rules = dict(chosen), self.rules
        rank = {source: place for place, source in enumerate(rules.source_priority)}
        newest = [spellings(self.aligned(record), self._ballots) for record in records]
        ranks = [rank.get(str(record.get(rules.source_field)), len(rank)) for record in records]
        trusted = [newest[at] for at in sorted(range(len(records)), key=ranks.__getitem__)]
        for whole in chosen:
            if (rule := self._rule_of.get(whole, rules.default)) != "most_frequent":
                present = [own[whole] for own in (trusted if rule == "source_priority" else newest) if whole in own]
                present = list(filter(self._has_a_main_part, present)) or present
                chosen[whole] = max(present, key=length) if rule == "longest" else present[0]
        return chosen

    def _has_a_main_part(self, spelling: Spelling) -> bool:
        return self._ballots is None or any(self._ballots[name].worth for name, _ in spelling)
