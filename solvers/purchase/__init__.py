"""What to order from each supplier today.

`inputs` and `supply` turn the tables into the arrays of `problem.py`. `solve.py` plans each line
alone, then those that compete by period (`rolling`) and, if they are few, all at once (`horizon`).
`verify.py` rechecks the plan, and `outcome` explains it.

A limit that lines share is a `Resource`, made in `inputs/build.py`. A limit on one line's stock is
a ceiling, made in `inputs/outlook.py`. The solver and the recheck take both as data.
"""
