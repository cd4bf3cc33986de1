"""The dual-channel plan: ordering policies for a warehouse that serves stores and online orders.

The `reserve` area (channel "store") is replenished from the supplier by periodic joint orders. The
`picking` area (channel "online") is replenished from the reserve at reorder points. `simulate`
tests both policies, and `verify` rechecks them.
"""
