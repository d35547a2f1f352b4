"""Sharpe ratios that are given in place of returns, with the names and parameters of their trials."""

from ._table import is_file, read_sharpe_table
