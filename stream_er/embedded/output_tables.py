"""The tables that a user takes away: their own rows with `entity`, and a row for each entity."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from stream_er.config.input import InputConfig
from stream_er.embedded.input.inputs import Inputs
from stream_er.embedded.progress import progress_bar
from stream_er.errors import InputError
from stream_er.formats.files.file_rows import read_rows
from stream_er.formats.output.spool import Cells, Spool, unused_column
from stream_er.model import Entity, Mention, Nested
from stream_er.view import View

ENTITY, SIZE = "entity", "mentions"
_CHUNK = 2_000


def input_records(inputs: Inputs, config: InputConfig, view: View) -> Spool:
    """Reads the files again, so that every cell is as they have it. With several, the first column names the file."""
    table = Spool(before=["source"] * (len(inputs.names) > 1), after=[ENTITY])
    files = Inputs(inputs.names, lambda name, own: read_rows(name, own, typed=True))
    rows = (
        (name, row.record, _mention_id(row.operation))
        for name, row in files.rows(config)
        if row.record is not None and isinstance(row.operation, Mention | Nested | InputError)
    )
    names = {name: [inputs.source_name(name, config)] * (len(inputs.names) > 1) for name in inputs.names}
    with progress_bar("writing", "rows") as bar:
        while chunk := list(islice(rows, _CHUNK)):
            entities = view.entity_ids([mention for _, _, mention in chunk])
            for (name, record, _), entity in zip(chunk, entities, strict=True):
                table.add(record, [*names[name], entity])
            bar.update(len(chunk))
    return table


def stored_records(views: Sequence[View]) -> Spool:
    """Each live mention's id and fields, in the order of their last arrival."""
    config = views[0].settings.config.input
    table = Spool(before=[config.id_column or "id"], after=[ENTITY])
    for view in views:
        rows = zip(view.mentions(), view.homes(), strict=True)
        for mention, (_, home) in progress_bar("writing", "mentions", view.counters.mentions, rows):
            table.add(mention.fields, [mention.id, view.entity_id(home)])
    return table


def golden_table(views: Sequence[View], provenance: bool, as_exported: bool = False) -> Spool:
    """With `provenance`, each field is followed by the id of the mention that its value came from.

    An export has `_entity` and `_mentions`, and keeps the name of a source, which says nothing of an entity.
    """
    table = Spool(before=[f"_{name}" if as_exported else name for name in (ENTITY, SIZE)])
    config = views[0].settings.config.input
    is_named = config.source_per_file or any(source.name for source in config.sources)

    def cells(record: Cells, origins: Mapping[str, str]) -> Cells:
        own = {}
        for name, value in record.items():
            if as_exported or not (is_named and name == config.source_field):
                own[name] = value
                if provenance:
                    own[unused_column(f"{name}_from", record)] = origins.get(name)
        return own

    for view in views:
        for mention in view.mentions(limit=_CHUNK):
            table.expect(list(cells(view.settings.golden.record([mention.fields]), {})))
        for entity in entities_of(view):
            origins = view.origins(entity.id) if provenance else {}
            table.add(cells(entity.record, origins), [entity.id, len(entity.members)])
    return table


def entities_of(view: View) -> Iterable[Entity]:
    bar: Iterable[Entity] = progress_bar("writing", "entities", view.counters.entities, view.entities())
    return bar


def _mention_id(operation: object) -> str | None:
    mention = operation.parent if isinstance(operation, Nested) else operation
    return mention.id if isinstance(mention, Mention) else None
