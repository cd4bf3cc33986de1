"""Notice, in the export of a system that no profile knows, what would be misread.

Each check looks at the rows that the settings leave, and gives a `Suspicion`. Where the meaning is
plain, its settings are applied and a warning says so. Where it is not, the file is refused, and
the error gives them.
"""
