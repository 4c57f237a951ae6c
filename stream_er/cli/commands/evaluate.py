"""`stream-er evaluate`: scores clusters against the truth."""

import argparse
import json
import sys

from msgspec.structs import asdict

from stream_er.errors import InputError
from stream_er.evaluation import evaluate, score_pairs
from stream_er.formats.files.labels import connected_entities, read_clusters, read_labels
from stream_er.formats.values import shown

_NAMES = {
    "bcubed_precision": "B-cubed precision",
    "bcubed_recall": "B-cubed recall",
    "bcubed_f1": "B-cubed F1",
    "pairwise_f1": "pairwise F1",
    "v_measure": "V-measure",
    "adjusted_rand": "adjusted Rand",
    "fowlkes_mallows": "Fowlkes-Mallows",
    "mentions": "mentions scored",
    "missing": "missing from the clusters",
    "unlabelled": "not in the truth",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("clusters", help="id,entity as resolve writes it")
    parser.add_argument("truth", help="id,entity; or left,right for all matches; or left,right,label for some pairs")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    predicted, labels = read_clusters(args.clusters), read_labels(args.truth)
    truth = labels.entities or connected_entities(labels.pairs)
    if not truth:
        raise InputError(f"{args.truth} has no labelled rows, so there is nothing to score.")
    missing = [mention for mention in truth if mention not in predicted]
    if len(missing) == len(truth):
        theirs = f"ids such as {shown(next(iter(predicted)))}" if predicted else "no rows"
        raise InputError(
            f"the files share no id: {args.clusters} has {theirs}, and {args.truth} ids such as {shown(missing[0])}.\n"
            "Was the right --id-column used?"
        )
    if missing:
        print(
            f"warning: {args.clusters} lacks {len(missing):,} ids of the truth, such as {shown(missing[0])}. "
            "Each counts as an entity of its own.",
            file=sys.stderr,
        )
    if not all(pair.same for pair in labels.pairs):
        scored = score_pairs(predicted, labels.pairs)._asdict()
        figures = {f"pairwise_{name}": value for name, value in scored.items()} | {"labelled_pairs": len(labels.pairs)}
    elif labels.pairs:  # a list of all matches: an id that it lacks matches nothing
        alone = {mention: mention for mention in predicted}
        figures = asdict(evaluate(predicted, alone | truth))
    else:
        figures = asdict(evaluate(predicted, truth))
    if args.json:
        print(json.dumps(figures))
    else:
        for key, value in figures.items():
            print(f"{_NAMES.get(key, key.replace('_', ' ')):<26}{value:>9{'.4f' if isinstance(value, float) else 'd'}}")
    return 0
