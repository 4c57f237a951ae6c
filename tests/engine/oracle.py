"""A plain model of the graph, and its optimum by brute force."""

import math
from itertools import combinations


def partitions(items):
    if not items:
        yield []
        return
    first, *rest = items
    for partition in partitions(rest):
        yield [[first], *partition]
        for index, part in enumerate(partition):
            yield [*partition[:index], [first, *part], *partition[index + 1 :]]


def pair(left, right):
    return frozenset((left, right))


def closure(nodes, links):
    """Each node's component under these pairs."""
    component = {node: frozenset([node]) for node in nodes}
    for left, right in links:
        if left in component and right in component:
            joined = component[left] | component[right]
            component.update(dict.fromkeys(joined, joined))
    return component


def objective(partition, weights, judgements, unscored, exclusive):
    """-inf if the partition breaks a judgement or a constraint. A must-link overrides a constraint."""
    part_of = {node: index for index, part in enumerate(partition) for node in part}
    live = {ends: same for ends, same in judgements.items() if ends <= part_of.keys()}
    if any((len({part_of[end] for end in ends}) == 1) != same for ends, same in live.items()):
        return -math.inf
    bound = closure(part_of, [ends for ends, same in live.items() if same])
    total = 0.0
    for left, right in (ends for part in partition for ends in combinations(part, 2)):
        weight = weights.get(pair(left, right), unscored)
        if right in bound[left]:
            total += weight if math.isfinite(weight) else 0.0
        else:
            total += -math.inf if exclusive(left, right) else weight
    return total
