"""The alliances plan's steps, and the files that it publishes.

`plan` declares it and `steps` holds its tasks. `views` shapes their results, and `files`,
`workbook` and `report` write them.
"""
