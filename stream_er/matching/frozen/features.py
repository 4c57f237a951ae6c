"""The measures of pairs, with the user's choice of comparisons and the user's own functions."""

from collections.abc import Callable, Sequence

import numpy as np

from stream_er.matching.extensions import Extension
from stream_er.matching.frozen.compare import measure_pairs
from stream_er.matching.frozen.measures import BITS, EVIDENCE, MEASURES, PRESENT, SIMILARITY
from stream_er.matching.frozen.rows import Array, Profiles
from stream_er.matching.frozen.schema import DEFAULT_COMPARISONS, Schema
from stream_er.model import Mention

_UNRELATED = {"jaro": 0.6, "jaro_winkler": 0.6, "levenshtein": 0.3}  # what unrelated values reach by chance
_OWN_MATCH_BITS = 12.0  # a user's function may match values that have no word in common


class Comparer:
    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self._chosen = [
            (index, [(measure, schema.features.index((name, measure))) for measure in field.compare])
            for index, (name, field) in enumerate(schema.fields.items())
            if field.compare != DEFAULT_COMPARISONS[field.type]
        ]
        self._own = {name: Extension(name, "comparison") for _, name in schema.features if name not in MEASURES}

    def measure(
        self, profiles: Profiles, left: Array, right: Array, mentions: Callable[[], Sequence[Mention]]
    ) -> Array:
        """A line of features for each pair of profiles. `mentions` gives the records behind the profiles, if needed."""
        schema = self._schema
        features = measure_pairs(profiles, left, right, schema.kinds, schema.columns, len(schema.features))
        texts = [schema.texts(mention.fields) for mention in mentions()] if self._own else []
        for field, comparisons in self._chosen:
            present, similarity, evidence = schema.columns[field, [PRESENT, SIMILARITY, EVIDENCE]]
            pairs = np.flatnonzero(features[:, present])
            best = np.zeros(len(pairs))
            for name, column in comparisons:
                if own := self._own.get(name):
                    found = [own.number(texts[left[pair]][field], texts[right[pair]][field]) for pair in pairs]
                    features[pairs, column] = values = np.clip(found, 0, 1)
                    features[pairs, evidence] = np.maximum(
                        features[pairs, evidence], values**2 * _OWN_MATCH_BITS / BITS
                    )
                if name != "numbers":
                    floor = _UNRELATED.get(name, 0.0)
                    best = np.maximum(best, (features[pairs, column] - floor) / (1 - floor))
            if any(name == "numbers" for name, _ in comparisons):
                numbers = features[pairs, schema.columns[field, MEASURES.index("numbers")]]
                best = numbers if len(comparisons) == 1 else best * (1 + numbers) / 2
            features[pairs, similarity] = best
        return features
