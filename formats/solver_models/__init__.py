"""Excel Solver's models, read from their formulas. Labels only supply the names.

`program` reads the model as a linear program. `graph` finds the network in it, if it is one, and
`naming` the names of its places. `tableaux` and `networks` write it as a problem of one of our
kinds, and `reading` takes each sheet through these steps.

Where Solver's names are lacking, `drawn` finds them in the formulas, with `precedents` and
`relations`. `loose_ends` says if that model may lack a part.
"""
