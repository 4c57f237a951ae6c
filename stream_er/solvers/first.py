"""Local search and enumeration."""

import numpy as np
from numba import njit


@njit(cache=True)
def connect(w, labels):
    n = len(labels)
    out = np.full(n, -1, np.int64)
    stack = np.empty(n, np.int64)
    k = 0
    for s in range(n):
        if out[s] < 0:
            out[s] = k
            stack[0] = s
            top = 1
            while top:
                top -= 1
                u = stack[top]
                for v in range(n):
                    if out[v] < 0 and w[u, v] > 0 and labels[u] == labels[v]:
                        out[v] = k
                        stack[top] = v
                        top += 1
            k += 1
    return out


@njit(cache=True)
def value(w, labels):
    t = 0.0
    for u in range(len(labels)):
        for v in range(u):
            if labels[u] == labels[v]:
                t += w[u, v]
    return t


@njit(cache=True)
def solve(w, start, exact):
    n = len(start)
    labels = connect(w, start)
    link = np.zeros(n)
    changed = True
    while changed:
        changed = False
        for u in range(n):
            link[:] = 0
            for v in range(n):
                link[labels[v]] += w[u, v]
            c = np.argmax(link)
            if link[c] > link[labels[u]] + 1e-12:
                labels[u] = c
                changed = True
        if not changed:
            between = np.zeros((n, n))
            for u in range(n):
                for v in range(n):
                    if labels[u] != labels[v]:
                        between[labels[u], labels[v]] += w[u, v]
            a, b = divmod(np.argmax(between), n)
            if between[a, b] > 1e-12:
                changed = True
                for u in range(n):
                    if labels[u] == b:
                        labels[u] = a
    best = value(w, labels)
    rest = np.zeros(n + 1)
    for u in range(n - 1, -1, -1):
        rest[u] = rest[u + 1]
        for v in range(u):
            rest[u] += max(w[u, v], 0.0)
    bound = rest[0]
    if exact and n <= 11 and best < bound - 1e-9:
        at = np.full(n, -1, np.int64)
        used = np.zeros(n + 1, np.int64)
        got = np.zeros(n + 1)
        u = 0
        while u >= 0:
            at[u] += 1
            if at[u] > used[u]:
                at[u] = -1
                u -= 1
                continue
            g = got[u]
            for v in range(u):
                if at[v] == at[u]:
                    g += w[u, v]
            if g + rest[u + 1] > best + 1e-12:
                if u == n - 1:
                    best = g
                    labels = at.copy()
                else:
                    got[u + 1] = g
                    used[u + 1] = max(used[u], at[u] + 1)
                    u += 1
        bound = best
    return connect(w, labels), best, max(bound, best)
