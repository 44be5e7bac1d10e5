"""Spreadsheets and text tables, as people lay them out.

`delimited`, `aligned` and `workbook` turn a file into sheets of cells. `blocks` cuts a sheet where
one table ends and the next begins. `tableau` and `tables` say what the cells of a block stand for,
`survey` picks the blocks that make the problem, and `assembly` reads their values.
"""
