"""The integer solves of column generation, and the repair of the overlaps that its inequalities allow."""

import numpy as np
from ortools.sat.python import cp_model

from stream_er.solvers.allowance import Allowance
from stream_er.solvers.exact.column_generation.master import Master
from stream_er.solvers.exact.cp_sat import maximise
from stream_er.solvers.incumbent import Incumbent
from stream_er.solvers.interface import Labels
from stream_er.solvers.partition_kernels import Nodes, Weights, parts_of, restrict

COLUMN_WORK = 40
"""The work of putting a column into a model."""


def repair_overlaps(weights: Weights, chosen: list[Nodes]) -> Labels:
    """Leaves each node in the chosen column that attracts it most, or alone if it is in none."""
    labels = np.arange(len(weights))
    strongest = np.full(len(weights), -np.inf)
    for place, members in enumerate(chosen):
        attraction = restrict(weights, members).sum(axis=1)
        won = attraction > strongest[members]
        strongest[members[won]] = attraction[won]
        labels[members[won]] = len(weights) + place
    return labels


def pack_master(master: Master, best: Incumbent, allowance: Allowance) -> None:
    """Solves the master with whole columns. It knows only some columns, so it bounds nothing."""
    allowance.spend(min(COLUMN_WORK * (len(master.columns) + sum(map(len, master.steps))), allowance.work))
    if not allowance.work:
        return
    model = cp_model.CpModel()
    picks = [model.new_bool_var("") for _ in master.columns]
    rows: list[list[list[cp_model.IntVar]]] = [[[] for _ in steps] for steps in master.steps]
    for pick, column in zip(picks, master.columns, strict=True):
        for node, removal in zip(column.members.tolist(), column.removal, strict=True):
            for row in rows[node][: master.level(node, removal) + 1]:
                row.append(pick)
    variables, values = list(picks), [column.weight for column in master.columns]
    for node, levels in enumerate(rows):
        for row, fee in zip(levels, master.fees(node), strict=True):
            variables.append(model.new_int_var(0, int(master.overlaps), ""))
            values.append(-fee)
            model.add(cp_model.LinearExpr.sum(row) <= 1 + variables[-1])
    solver, _ = maximise(model, variables, np.array(values), allowance)
    if solver is not None:
        chosen = [column.members for pick, column in zip(picks, master.columns, strict=True) if solver.value(pick)]
        best.offer(repair_overlaps(best.weights, chosen))


def pack_all(columns: list[Nodes], best: Incumbent, allowance: Allowance) -> None:
    """Packs `columns` without overlap. They must include all the parts of a best partition, if this one is not."""
    current = {members.tobytes(): members for members in parts_of(best.labels)}
    pool = {members.tobytes(): members for members in columns} | current
    model = cp_model.CpModel()
    picks = [model.new_bool_var("") for _ in pool]
    rows: list[list[cp_model.IntVar]] = [[] for _ in best.labels]
    for pick, (key, members) in zip(picks, pool.items(), strict=True):
        model.add_hint(pick, key in current)
        for node in members.tolist():
            rows[node].append(pick)
    for row in rows:
        model.add_at_most_one(row)
    allowance.spend(COLUMN_WORK * len(pool))
    values = np.array([restrict(best.weights, members).sum() / 2 for members in pool.values()])
    solver, bound = maximise(model, picks, values, allowance)
    if solver is not None:
        chosen = [members for pick, members in zip(picks, pool.values(), strict=True) if solver.value(pick)]
        best.offer(repair_overlaps(best.weights, chosen))
        best.limit(bound)
