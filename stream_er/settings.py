"""The configuration and model that a state was built with, and the stages that they describe."""

from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from pathlib import Path
from typing import TYPE_CHECKING, cast

import msgspec
from msgspec.structs import asdict, replace

from stream_er.config import Config
from stream_er.config.kafka import KafkaConfig
from stream_er.config.loader import config_from_bytes, config_to_bytes
from stream_er.config.matching import FieldConfig, MatchingConfig
from stream_er.config.solver import OPTIMISING_SOLVERS
from stream_er.engine.batch import Strategy
from stream_er.engine.clustering.repartition import Clustering
from stream_er.entities.golden_record import Golden, GoldenRules
from stream_er.errors import ConfigError
from stream_er.matching.alignment.sources import with_found_sources
from stream_er.matching.interface import Matcher
from stream_er.matching.matcher import create_matcher
from stream_er.matching.schema import in_full
from stream_er.matching.trained_model import FROZEN_FORMAT, Model
from stream_er.store.tables.meta import SETTINGS
from stream_er.store.transaction import Transaction

if TYPE_CHECKING:
    from stream_er.relational.signatures.encoder import Encoder

RELATIONAL_SOLVERS = ("relational", "cosum")
_PRIORS = Model().to_bytes()
"""Stored in place of a model. Format 1 stored nothing there, and refuses a state that has this."""


@dataclass(frozen=True)
class Settings:
    config: Config
    model: Model | None
    frozen_defaults: bool = False
    """Whether the state was built with no model by a release of format 1, and so is scored by that one's defaults."""

    @classmethod
    def of(cls, config: Config, model: Model | None, stored: "Settings | None" = None) -> "Settings":
        """The model is the one given, or else the one that the configuration names, or else the stored one."""
        if model is None and config.matching.model:
            model = Model.load(Path(config.matching.model))
        matching = with_found_sources(config.matching, stored.config.matching) if stored else config.matching
        config = replace(config, matching=replace(matching, model=None))
        return cls(config, stored.model, stored.frozen_defaults) if stored and not model else cls(config, model)

    @classmethod
    def read(cls, tx: Transaction) -> "Settings | None":
        config, model = tx[SETTINGS].get_many(["config", "model"])
        return cls._from_rows(config, model) if config else None

    @classmethod
    def from_bytes(cls, data: bytes) -> "Settings":
        return cls._from_rows(*msgspec.msgpack.decode(data, type=tuple[bytes, bytes | None]))

    def to_bytes(self) -> bytes:
        return msgspec.msgpack.encode((self._rows["config"], self._rows["model"]))

    def fingerprint(self, with_model: bool) -> str:
        """Of what decides the entities and their records, but for the mappings that a state finds by itself."""
        config = self.config
        scoring = Config(matching=replace(config.matching, sources=(), align=True), golden=config.golden)
        return blake2b(config_to_bytes(scoring) + (self._rows["model"] or b"") * with_model, digest_size=12).hexdigest()

    @classmethod
    def _from_rows(cls, config: bytes, model: bytes | None) -> "Settings":
        trained = Model.from_bytes(model) if model and model != _PRIORS else None
        return cls(config_from_bytes(config), trained, frozen_defaults=not model)

    def write(self, tx: Transaction) -> None:
        rows = tx[SETTINGS]
        rows.put_many([(key, value) for key, value in self._rows.items() if rows.get(key) != value])

    def differences(self, stored: "Settings") -> list[str]:
        """The settings by which the stored edges, entities or golden records would have come out differently."""
        old, new = stored.config, self.config
        differences = ["model"] if self._rows["model"] != stored._rows["model"] else []
        for table in ("matching", "relational", "golden"):
            before, after = asdict(getattr(old, table)), asdict(getattr(new, table))
            differences += [f"{table}.{key}" for key in after if before[key] != after[key] and key != "align"]
        if old.solver.name != new.solver.name and not {old.solver.name, new.solver.name} <= set(OPTIMISING_SOLVERS):
            differences.append(f"solver ({old.solver.name}, not {new.solver.name})")
        return differences

    def check_against(self, stored: "Settings", path: Path) -> None:
        if differences := self.differences(stored):
            raise ConfigError(
                f"the state in {path} was built with a different {', '.join(differences)}.\n"
                f"Move it to the new settings with: stream-er rescore --state {path} --config FILE. "
                "Or leave them out, to use the state's own."
            )

    @property
    def is_frozen(self) -> bool:
        """Whether the state goes on as a release of format 1 would have taken it."""
        return self.frozen_defaults or bool(self.model and self.model.format == FROZEN_FORMAT)

    @property
    def can_align(self) -> bool:
        """The frozen scorer and the relational solvers read columns as they come."""
        return not self.is_frozen and self.config.solver.name not in RELATIONAL_SOLVERS

    def fields_of(self, kind: str) -> dict[str, FieldConfig]:
        """Those that are compared for a type of mention, in full. Empty where they are guessed as they come."""
        models, configured = self.model.types if self.model else {}, self.config.matching.fields
        if model := models.get(kind) or models.get(""):
            return in_full({name: configured.get(name, field.config) for name, field in model.fields})
        return in_full(configured)

    @cached_property
    def golden(self) -> Golden:
        rules, matching = GoldenRules(**asdict(self.config.golden)), self.config.matching
        if not self.is_frozen:
            kinds = self.model.types if self.model else [""]
            rules = replace(
                rules,
                by_meaning=True,
                compared={name: field for kind in kinds for name, field in self.fields_of(kind).items()},
                placeholders=matching.placeholders,
                sources=matching.sources if self.can_align else (),
            )
        return Golden(rules)

    @cached_property
    def matcher(self) -> Matcher:
        if self.config.solver.name in RELATIONAL_SOLVERS:
            from stream_er.relational.signature_matcher import SignatureMatcher

            return SignatureMatcher(self.encoder)
        if self.is_frozen:
            from stream_er.matching.frozen.matcher import FrozenMatcher
            from stream_er.matching.frozen.model import FrozenModel

            return FrozenMatcher(self.config.matching, cast(FrozenModel | None, self.model))
        return create_matcher(self.config.matching, self.model)

    @cached_property
    def encoder(self) -> "Encoder":
        """How the relational solvers read mentions. In format 1, `duplicate_free` was all of `[matching]` to them."""
        from stream_er.relational.signatures.encoder import Encoder

        heeded = MatchingConfig(duplicate_free=self.config.matching.duplicate_free)
        return Encoder(replace(self.config, matching=heeded) if self.frozen_defaults else self.config)

    @cached_property
    def strategy(self) -> Strategy:
        if self.config.solver.name in RELATIONAL_SOLVERS:
            from stream_er.relational.strategies import create_strategy

            return create_strategy(self.encoder)
        return Clustering(self.config.solver, self.config.matching.unscored)

    @cached_property
    def _rows(self) -> dict[str, bytes | None]:
        # Kafka's client settings may hold secrets, and say nothing about the entities.
        config = config_to_bytes(replace(self.config, kafka=KafkaConfig()))
        return {
            "config": config,
            "model": self.model.to_bytes() if self.model else None if self.frozen_defaults else _PRIORS,
        }
