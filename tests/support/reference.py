"""Plain, slow decoders to hold the kernels against."""

import math
from functools import cache

import numpy as np

from reldec_sdr.kernels.decoder import int8_tables


@cache
def _others(degree):
    """A row for each edge of a check, with the places of all the other edges."""
    return np.array([np.delete(np.arange(degree), edge) for edge in range(degree)])


def sum_product(incoming):
    products = np.tanh(incoming / 2)[_others(len(incoming))].prod(axis=1)
    return 2 * np.arctanh(products.clip(-1 + 1e-15, 1 - 1e-15))


def min_sum(scale=1.0, offset=0.0):
    def rule(incoming):
        others = incoming[_others(len(incoming))]
        return np.sign(others).prod(axis=1) * np.maximum(scale * np.abs(others).min(axis=1) - offset, 0)

    return rule


class Beliefs:
    """One frame in float64."""

    def __init__(self, code, llr, rule=sum_product):
        self.H, self.rule = code.H, rule
        self.columns = np.split(code.H.indices, code.H.indptr[1:-1])
        self.posterior = np.array(llr, float)
        self.message = [np.zeros(len(columns)) for columns in self.columns]
        self.sent = 0

    def propose(self, check):
        return self.rule(self.posterior[self.columns[check]] - self.message[check])

    def update(self, checks):
        for check, new in [(check, self.propose(check)) for check in checks]:
            self.posterior[self.columns[check]] += new - self.message[check]
            self.message[check] = new
            self.sent += len(new)

    def is_codeword(self):
        return not (self.H @ (self.posterior < 0).astype(int) % 2).any()

    def run(self, clusters, iterations, at_once=False):
        """`clusters` lists the checks of each, or is a function that gives that list for each iteration."""
        for _ in range(iterations):
            for checks in clusters(self) if callable(clusters) else clusters:
                if at_once and self.is_codeword():
                    return self
                self.update(checks)
            if self.is_codeword():
                break
        return self


@cache
def _int8_tables(minima):
    correction, shrink = int8_tables.tables(minima, 6, 33)
    return np.pad(correction, [(0, 0), (0, 128)]).tolist(), shrink.tolist()


def _saturate(value):
    return max(-128, min(value, 127))


def int8_check(incoming, minima):
    """The messages of the 8-bit rule, which has six steps an LLR."""
    correction, shrink = _int8_tables(minima)
    degree = min(len(incoming), 32)

    def box_plus(a, b, degree):
        return max(min(a, b) + correction[degree][a + b] - correction[degree][abs(a - b)], 0)

    first, second, third = sorted([*map(abs, incoming), 63, 63, 63])[:3]
    if minima == 2:
        to_others = box_plus(first, second, degree)
        by_size = {first: max(second - shrink[degree], 0)}
    else:
        to_first = box_plus(second, third, degree)
        to_others = box_plus(first, second if degree <= 3 else to_first, 0)
        by_size = {second: box_plus(first, third, degree), first: to_first}
    signs = [-1 if value < 0 else 1 for value in incoming]
    parity = math.prod(signs)
    return [
        parity * sign * by_size.get(abs(value), to_others)
        for sign, value in zip(signs, incoming, strict=True)
    ]


def int8_layered(columns, quantised, minima, layers):
    """The posteriors of the 8-bit decoder after these `layers`, each a list of checks that read together.

    `columns` lists each check's columns, with None for a certain 0. Changes arrive a place at a time.
    """
    posterior = [int(value) for value in quantised]
    message = [[0] * len(part) for part in columns]
    for checks in layers:
        changes = {}
        for check in checks:
            found = [127 if column is None else posterior[column] for column in columns[check]]
            rests = [value - old for value, old in zip(found, message[check], strict=True)]
            sent = int8_check([*map(_saturate, rests)], minima)
            changes[check] = [
                _saturate(rest + new) - value for rest, new, value in zip(rests, sent, found, strict=True)
            ]
        for place in range(len(columns[checks[0]])):
            for check in checks:
                if (column := columns[check][place]) is not None:
                    updated = _saturate(posterior[column] + changes[check][place])
                    message[check][place] += updated - posterior[column]
                    posterior[column] = updated
    return np.array(posterior)
