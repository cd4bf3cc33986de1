"""A table of lines keeps each line's periods in list columns. Computation wants matrices."""

import numpy as np
import polars as pl

from solvers.demand.history import Matrix


def as_lists(matrix: Matrix) -> pl.Series:
    return pl.Series(matrix.astype(np.float64)).arr.to_list()


def as_matrix(lists: pl.Series) -> Matrix:
    return lists.list.to_array(lists.list.len()[0]).to_numpy().astype(np.float64)
