"""The sets of entities that attracting ties join. Each is a problem of its own."""

from collections.abc import Iterator

import numpy as np

from stream_er.engine import kernels
from stream_er.store.tables.entities import StoredEntity
from stream_er.view import View


def components(view: View) -> Iterator[list[StoredEntity]]:
    """Holds one component at a time, and a byte for each entity."""
    seen = np.zeros(view.counters.last_entity + 1, bool)
    for first, stored in view.stored_entities():
        if seen[first]:
            continue
        seen[first] = True
        component = [stored]
        for entity in component:
            far, _, _ = kernels.leaving(view.ties(entity.members))
            reached = [number for number in dict.fromkeys(view.homes_of(far.tolist())) if not seen[number]]
            if reached:
                seen[reached] = True
                component += view.live_entities(reached).values()
        yield component
