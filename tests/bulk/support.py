from stream_er import Resolver
from stream_er.auditing.invariants import broken_invariants
from tests.matching.invented import groups

INDEX_AND_GRAPH = b"ABCEbmnt"


def streamed(folder, operations, *settings, size=50):
    resolver = Resolver(folder, *settings)
    for start in range(0, len(operations), size):
        resolver.apply(operations[start : start + size])
    while improvements := resolver.improvements():
        resolver.apply(improvements)
    return resolver


def loaded(folder, operations, *settings):
    resolver = Resolver(folder, *settings)
    assert resolver.why_no_load() is None
    resolver.load(operations)
    assert list(broken_invariants(resolver.view())) == []
    return resolver


def rows(resolver, prefixes):
    return {key: value for key, value in resolver.store.scan(b"", b"") if key[:1] in prefixes}


def entities(resolver):
    return groups(dict(resolver.view().assignments()))


def by_town(fields):
    return [fields.get("town", "")]


def same_length(left, right):
    return float(len(left) == len(right))


def doubting(left, right, weight):
    return weight - 3 * (left.get("born") != right.get("born"))


def failing(left, right, weight):
    raise ValueError("no opinion")
