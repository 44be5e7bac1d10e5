"""Spreadsheets and text tables, as people lay them out.

`delimited`, `aligned` and `columnar` turn a file into sheets of cells. `blocks` cuts a sheet where
one table ends and the next begins. `tableau`, `route_tables`, `place_tables` and `lists` say what
the cells of a block stand for, and `survey` picks the blocks that make the problem. `assembly`
reads their values, or `chain` for a supply chain. `account` takes sheets through these steps.
`choosing` says which sheets to read, and `questions` finds the choices that settle a refusal.
"""
