"""Compiled loops over the joined rows of a set of mentions. Results are indexed in the order of those rows."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from stream_er.runtime.jit import kernel, routine
from stream_er.store.spans import Integers
from stream_er.store.tables.ties import CANNOT, EXCLUSIVE, GIVEN, MUST, SCORED, SELF, Ties

Floats: TypeAlias = NDArray[np.float64]

FREE = -1
"""In place of a supernode's number: the mention is a node of its own."""


@routine
def _slot(keys: Integers, key: int) -> int:
    """Open addressing in a table whose size is a power of two, and where 0 marks an empty slot."""
    mask = len(keys) - 1
    slot = ((key * 0x2545F4914F6CDD1D) >> 32) & mask
    while keys[slot] != 0 and keys[slot] != key:
        slot = (slot + 1) & mask
    return slot


@routine
def _table_for(count: int) -> Integers:
    size = 8
    while size < 3 * count:
        size *= 2
    return np.zeros(size, np.int64)


@kernel
def locate(ties: Ties) -> tuple[Integers, Integers, Floats]:
    """For each tie, the row that holds it and the row of its other end (or -1); and each row's coverage."""
    holder = np.empty(len(ties), np.int64)
    count = 0
    for t in range(len(ties)):
        count += ties[t].kind == SELF
        holder[t] = count - 1
    keys = _table_for(count)
    row_in_slot = np.empty(len(keys), np.int64)
    coverage = np.empty(count)
    for t in range(len(ties)):
        if ties[t].kind == SELF:
            slot = _slot(keys, ties[t].other)
            keys[slot], row_in_slot[slot] = ties[t].other, holder[t]
            coverage[holder[t]] = ties[t].weight
    target = np.empty(len(ties), np.int64)
    for t in range(len(ties)):
        slot = _slot(keys, ties[t].other)
        target[t] = row_in_slot[slot] if ties[t].kind >= SCORED and keys[slot] != 0 else -1
    return holder, target, coverage


@routine
def attracts(kind: int, weight: float) -> bool:
    return kind == MUST or (kind in (SCORED, GIVEN) and weight > 0)


@kernel
def leaving(ties: Ties) -> tuple[Integers, Floats, Integers]:
    """The attracting ties that leave the set: their far ends, their weights (inf for a must-link) and near ends."""
    rows = 0
    for t in range(len(ties)):
        rows += ties[t].kind == SELF
    inside = _table_for(rows)  # and not `locate`, whose arrays cost more than the rest for an entity of thousands
    for t in range(len(ties)):
        if ties[t].kind == SELF:
            inside[_slot(inside, ties[t].other)] = ties[t].other
    far, pull, near = np.empty(len(ties), np.int64), np.empty(len(ties)), np.empty(len(ties), np.int64)
    count = owner = 0
    for t in range(len(ties)):
        tie = ties[t]
        if tie.kind == SELF:
            owner = tie.other
        elif attracts(tie.kind, tie.weight) and inside[_slot(inside, tie.other)] == 0:
            far[count], pull[count], near[count] = tie.other, np.inf if tie.kind == MUST else tie.weight, owner
            count += 1
    return far[:count], pull[:count], near[:count]


@routine
def find_root(parent: Integers, row: int) -> int:
    while parent[row] != row:
        parent[row] = parent[parent[row]]
        row = parent[row]
    return row


@routine
def join(parent: Integers, left: int, right: int) -> None:
    left, right = find_root(parent, left), find_root(parent, right)
    parent[max(left, right)] = min(left, right)


@kernel
def connected_parts(ties: Ties, labels: Integers) -> Integers:
    """Refines a partition of the rows until each part is held together by attracting ties."""
    holder, target, _ = locate(ties)
    parent = np.arange(len(labels))
    for t in range(len(ties)):
        if target[t] >= 0 and labels[holder[t]] == labels[target[t]] and attracts(ties[t].kind, ties[t].weight):
            join(parent, holder[t], target[t])
    for row in range(len(labels)):
        parent[row] = find_root(parent, row)
    return parent


@routine
def _number_nodes(ties: Ties, holder: Integers, target: Integers, supernodes: Integers) -> tuple[Integers, int]:
    """Must-linked rows share a node. So do those of one supernode, unless they are must-linked to a free row."""
    rows = len(supernodes)
    parent = np.arange(rows)
    for t in range(len(ties)):
        if ties[t].kind == MUST and target[t] >= 0:
            join(parent, holder[t], target[t])
    supernode_of_root = supernodes.copy()
    for row in range(rows):
        if supernodes[row] != supernodes[find_root(parent, row)]:
            supernode_of_root[find_root(parent, row)] = FREE
    node_of = np.empty(rows, np.int64)
    node_of_supernode = np.zeros(rows, np.int64)
    count = 0
    for row in range(rows):
        root = find_root(parent, row)
        supernode = supernode_of_root[root]
        if root != row:
            node_of[row] = node_of[root]
        elif supernode != FREE and node_of_supernode[supernode] > 0:
            node_of[row] = node_of_supernode[supernode] - 1
        else:
            node_of[row] = count
            count += 1
            if supernode != FREE:
                node_of_supernode[supernode] = count
    return node_of, count


@routine
def _forbid_exclusive(ties: Ties, holder: Integers, node_of: Integers, weights: Floats) -> None:
    count = 0
    for t in range(len(ties)):
        count += ties[t].kind == EXCLUSIVE
    if count == 0:
        return
    keys = _table_for(count)
    latest = np.empty(len(keys), np.int64)
    earlier = np.empty(len(ties), np.int64)  # chains the ties that carry one key
    for t in range(len(ties)):
        if ties[t].kind == EXCLUSIVE:
            slot = _slot(keys, ties[t].other)
            earlier[t] = latest[slot] if keys[slot] != 0 else -1
            keys[slot], latest[slot] = ties[t].other, t
            rival = earlier[t]
            while rival >= 0:
                a, b = node_of[holder[t]], node_of[holder[rival]]
                if a != b:
                    weights[a, b] = weights[b, a] = -np.inf
                rival = earlier[rival]


@kernel
def pose(
    ties: Ties, parts: Integers, supernodes: Integers, unscored: float
) -> tuple[Floats, Integers, Integers, Integers]:
    """The problem that these rows pose: its weights and sizes, the warm start, and the node of each row.

    The rows of a part are adjacent, and have one number in `parts`. Supernodes are numbered below the count of rows.
    """
    holder, target, coverage = locate(ties)
    node_of, nodes = _number_nodes(ties, holder, target, supernodes)
    sizes, mass, start = np.zeros(nodes, np.int64), np.zeros(nodes), np.zeros(nodes, np.int64)
    label, labelled = 0, parts[0]
    for row in range(len(parts)):
        node = node_of[row]
        if unscored == -np.inf:
            coverage[row] = 1.0
        if sizes[node] == 0:
            if parts[row] != labelled:
                label, labelled = node, parts[row]
            start[node] = label
        sizes[node] += 1
        mass[node] += coverage[row]
    weights, compared = np.zeros((nodes, nodes)), np.zeros((nodes, nodes))
    owner = 0
    for t in range(len(ties)):
        tie = ties[t]
        if tie.kind == SELF:
            owner = tie.other
        elif target[t] >= 0 and tie.other < owner and tie.kind != MUST:
            a, b = node_of[holder[t]], node_of[target[t]]
            a, b = min(a, b), max(a, b)
            weights[a, b] += -np.inf if tie.kind == CANNOT else tie.weight
            compared[a, b] += coverage[holder[t]] * coverage[target[t]]
    for a in range(nodes):
        weights[a, a] = 0.0
        for b in range(a + 1, nodes):
            never_compared = mass[a] * mass[b] - compared[a, b]
            if never_compared > 1e-12 * compared[a, b]:
                weights[a, b] += unscored * never_compared
            weights[b, a] = weights[a, b]
    _forbid_exclusive(ties, holder, node_of, weights)
    return weights, sizes, start, node_of


@kernel
def without_edges_inside(ties: Ties, members: Integers, supernodes: Integers) -> Ties:
    """Drops the mirrors, and the edges in a supernode that no must-link can pull apart: `pose` needs neither."""
    for t in range(len(ties)):
        if ties[t].kind == MUST:
            return ties
    keys = _table_for(len(members))
    supernode_in_slot = np.full(len(keys), FREE)
    for row in range(len(members)):
        slot = _slot(keys, members[row])
        keys[slot], supernode_in_slot[slot] = members[row], supernodes[row]
    kept, count, row = np.empty_like(ties), 0, -1
    for t in range(len(ties)):
        tie = ties[t]
        row += tie.kind == SELF
        if tie.kind < SCORED or (
            tie.other < members[row]
            and (supernodes[row] == FREE or supernode_in_slot[_slot(keys, tie.other)] != supernodes[row])
        ):
            kept[count] = tie
            count += 1
    return kept[:count]


@kernel
def weigh(ties: Ties, unscored: float) -> tuple[float, float]:
    """The weight inside these rows as one entity, and the sum of the positive edges that they own."""
    holder, target, coverage = locate(ties)
    inside = positive = compared = mass = pairs = 0.0
    owner = 0
    for t in range(len(ties)):
        tie = ties[t]
        if tie.kind == SELF:
            owner = tie.other
            pairs += mass * tie.weight
            mass += tie.weight
        elif tie.kind in (SCORED, GIVEN) and tie.other < owner:
            positive += max(tie.weight, 0.0)
            if target[t] >= 0:
                inside += tie.weight
                compared += coverage[holder[t]] * coverage[target[t]]
    # Where such pairs are forbidden, only a must-link can have joined them, and they count for nothing.
    return inside + (unscored * (pairs - compared) if unscored != -np.inf else 0.0), positive
