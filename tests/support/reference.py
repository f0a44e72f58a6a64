"""Plain, slow decoders to hold the kernels against."""

import numpy as np

from reldec_sdr.kernels.decoder import int8_tables


def sum_product(incoming):
    halves = np.tanh(incoming / 2)
    others = [np.prod(np.delete(halves, i)) for i in range(len(incoming))]
    return 2 * np.arctanh(np.clip(others, -1 + 1e-15, 1 - 1e-15))


def min_sum(scale=1.0, offset=0.0):
    def rule(incoming):
        others = [np.delete(incoming, i) for i in range(len(incoming))]
        return np.array([np.prod(np.sign(x)) * max(scale * np.abs(x).min() - offset, 0) for x in others])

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


def int8_check(incoming, minima):
    """The messages of the 8-bit rule, which has six steps an LLR."""
    correction, shrink = (table.astype(int) for table in int8_tables.tables(minima, 6, 33))

    degree = min(len(incoming), 32)

    def box_plus(a, b, degree):
        table = np.pad(correction[degree], (0, 128))
        return max(min(a, b) + table[a + b] - table[abs(a - b)], 0)

    sizes = np.abs(incoming)
    first, second, third = np.sort([*sizes, 63, 63, 63])[:3]
    if minima == 2:
        sent = np.where(sizes == first, max(second - shrink[degree], 0), box_plus(first, second, degree))
    else:
        to_first, to_second = box_plus(second, third, degree), box_plus(first, third, degree)
        to_others = box_plus(first, second if degree <= 3 else to_first, 0)
        sent = np.select([sizes == first, sizes == second], [to_first, to_second], to_others)
    signs = np.where(incoming < 0, -1, 1)
    return signs.prod() * signs * sent


def int8_layered(columns, quantised, minima, layers):
    """The posteriors of the 8-bit decoder after these `layers`, each a list of checks that read together.

    `columns` lists each check's columns, with None for a certain 0. Changes arrive a place at a time.
    """
    posterior = np.array(quantised, int)
    message = [np.zeros(len(part), int) for part in columns]
    for checks in layers:
        changes = {}
        for check in checks:
            found = np.array([127 if column is None else posterior[column] for column in columns[check]])
            wanted = int8_check(np.clip(found - message[check], -128, 127), minima) - message[check]
            changes[check] = np.clip(found + wanted, -128, 127) - found
        for place in range(len(columns[checks[0]])):
            for check in checks:
                if (column := columns[check][place]) is not None:
                    updated = np.clip(posterior[column] + changes[check][place], -128, 127)
                    message[check][place] += updated - posterior[column]
                    posterior[column] = updated
    return posterior
