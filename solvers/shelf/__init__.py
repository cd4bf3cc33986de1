"""The shelf plan: which products to list, with how many facings, and where on the shelf.

`solve` is the entry point. `model` chooses the facings, `layout` places them in a planogram, and
`verify` rechecks the result. A *segment* is a set of substitutes. A *class* is the products that
may share a column. The *lift* is the share by which a listed product's base demand grows when
others of its segment are delisted.
"""
