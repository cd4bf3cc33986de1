"""The clearance plan's steps, and the files that it publishes.

`plan` declares it and `steps` holds its tasks. `tables` gathers their results, `views` says how
those are shown, and `files`, `pick_lists`, `workbook` and `report` write them.
"""
