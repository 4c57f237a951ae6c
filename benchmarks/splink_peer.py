"""Splink on historical50k, with the comparisons of its own example for that data set, kept current batch by batch."""

from collections.abc import Sequence

import duckdb
import pyarrow as pa
import splink.comparison_library as comparisons
from splink import DuckDBAPI, Linker, SettingsCreator, block_on

from stream_er import Mention

THRESHOLD = 0.9
_COLUMNS = ("first_name", "surname", "first_and_surname", "dob", "birth_place", "postcode_fake", "occupation")
_FREQUENCY_COLUMNS = ("first_name", "surname", "first_and_surname", "birth_place", "occupation")
_BLOCKS = (
    ("substr(first_name,1,3)", "substr(surname,1,4)"),
    ("surname", "dob"),
    ("first_name", "dob"),
    ("postcode_fake", "first_name"),
    ("postcode_fake", "surname"),
    ("dob", "birth_place"),
    ("substr(postcode_fake,1,3)", "dob"),
    ("substr(postcode_fake,1,3)", "first_name"),
    ("substr(postcode_fake,1,3)", "surname"),
    ("substr(first_name,1,2)", "substr(surname,1,2)", "substr(dob,1,4)"),
)


class SplinkPeer:
    """Trains, predicts and clusters when it is made. All stays in memory, so it pays for no commit."""

    def __init__(self, mentions: Sequence[Mention]) -> None:
        self._connection = duckdb.connect()
        self._api = DuckDBAPI(self._connection)
        self._connection.from_arrow(_table(mentions)).create("known")
        self._known = self._api.register("known")
        self._linker = linker = Linker(self._known, _settings(), log_level="ERROR")
        linker.training.estimate_probability_two_random_records_match(
            [block_on("first_name", "surname", "dob"), block_on("dob", "postcode_fake")], recall=0.6
        )
        linker.training.estimate_u_using_random_sampling(max_pairs=5e6, seed=1)
        for columns in (("first_name", "surname"), ("dob",)):
            linker.training.estimate_parameters_using_expectation_maximisation(
                block_on(*columns), estimate_without_term_frequencies=True
            )
        pairs = linker.inference.predict(threshold_match_probability=THRESHOLD)
        clusters = linker.clustering.cluster_pairwise_predictions_at_threshold(pairs, THRESHOLD).as_dict()
        self.entity_of: dict[str, str] = dict(zip(clusters["unique_id"], clusters["cluster_id"], strict=True))
        self._members: dict[str, list[str]] = {}
        for mention, entity in self.entity_of.items():
            self._members.setdefault(entity, []).append(mention)
        for column in _FREQUENCY_COLUMNS:
            linker.table_management.compute_tf_table(column)

    def add(self, mentions: Sequence[Mention]) -> None:
        """Scores the new records against the known ones and each other, and joins only the clusters they touch."""
        inference, new = self._linker.inference, self._api.register(_table(mentions))
        options = {"threshold_match_probability": THRESHOLD, "warning_mode": "never"}
        predictions = [inference.predict_between(self._known, new, **options)]
        if len(mentions) > 1:
            predictions.append(inference.predict_within(new, **options))
        for mention in mentions:
            self.entity_of[mention.id], self._members[mention.id] = mention.id, [mention.id]
        for pairs in predictions:
            for left, right in pairs.as_duckdbpyrelation().select("unique_id_l", "unique_id_r").fetchall():
                self._join(self.entity_of[left], self.entity_of[right])
            pairs.drop_table_from_database_and_remove_from_cache()
        self._connection.execute(f"insert into known select * from {new.physical_name}")

    def _join(self, kept: str, absorbed: str) -> None:
        if kept != absorbed:
            self.entity_of.update(dict.fromkeys(self._members[absorbed], kept))
            self._members[kept] += self._members.pop(absorbed)


def _table(mentions: Sequence[Mention]) -> pa.Table:
    columns = {name: pa.array([mention.fields.get(name) for mention in mentions], pa.string()) for name in _COLUMNS}
    return pa.table({"unique_id": [mention.id for mention in mentions], **columns})


def _settings() -> SettingsCreator:
    return SettingsCreator(
        link_type="dedupe_only",
        blocking_rules_to_generate_predictions=[block_on(*columns) for columns in _BLOCKS],
        comparisons=[
            comparisons.ForenameSurnameComparison(
                "first_name", "surname", forename_surname_concat_col_name="first_and_surname"
            ),
            comparisons.DateOfBirthComparison("dob", input_is_string=True),
            comparisons.PostcodeComparison("postcode_fake"),
            comparisons.ExactMatch("birth_place").configure(term_frequency_adjustments=True),
            comparisons.ExactMatch("occupation").configure(term_frequency_adjustments=True),
        ],
    )
