"""Which part inherits which id."""

from collections.abc import Mapping


def inherit(overlaps: Mapping[int, Mapping[int, int]]) -> dict[int, int]:
    """Maps parts to entities, given for each part how many of its members each entity had.

    The largest overlap chooses first; on a tie the oldest entity, and then the part listed first. So an id is
    retired only when every part that holds one of its members has a better claim to another.
    """
    claims = sorted(
        (-count, entity, rank, part)
        for rank, (part, counts) in enumerate(overlaps.items())
        for entity, count in counts.items()
    )
    inherited: dict[int, int] = {}
    taken: set[int] = set()
    for _, entity, _, part in claims:
        if part not in inherited and entity not in taken:
            inherited[part] = entity
            taken.add(entity)
    return inherited
