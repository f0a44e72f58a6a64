"""Codes built as DVB builds them, from random addresses."""

import numpy as np
from scipy import sparse

import reldec_sdr as rs


def staircase_code(lifting, layers, groups, weight=3, seed=0):
    """Each group of information bits has `weight` addresses, and the first has three in one layer."""
    rng, checks, lane = np.random.default_rng(seed), lifting * layers, np.arange(lifting)
    own_layers = np.resize(rng.permutation(layers), (groups, weight))
    own_layers[0, :3] = own_layers[0, 0]
    shifts = np.array([rng.choice(lifting, weight, replace=False) for _ in range(groups)])
    rows = ((own_layers + layers * shifts)[:, :, None] + layers * lane) % checks
    columns = np.broadcast_to(lifting * np.arange(groups)[:, None, None] + lane, rows.shape)
    information = sparse.csr_matrix((np.ones(rows.size), (rows.ravel(), columns.ravel())))
    return rs.Code(sparse.hstack([information, sparse.eye(checks) + sparse.eye(checks, k=-1)]))
