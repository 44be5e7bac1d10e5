"""Workbooks: their cells, formulas and names.

`xlsx`, `xls` and `ods` each turn a file into a `Book`. `formulas` parses a formula, and
`calculator` works it out, with `linear` values where it depends on a Solver model's changing cells.
"""
