"""The clearance plan: where the last stock goes before a sale, and at which markdowns.

`season` and `outlook` prepare the stock and the demand. `countries` (Model I) divides the DCs'
stock among countries and sets prices. `stores` (Model II) turns that into shipments to stores,
`sizes` splits those by SKU, and `verify` rechecks it all. Equation and algorithm numbers are those
of the thesis cited in docs/clearance-model.md.
"""
