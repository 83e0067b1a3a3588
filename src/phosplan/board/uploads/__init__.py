"""Takes a planner's export through the board, from the upload to the run.

`intake` decides which files may be stored, and `store` keeps them with their corrections. `review` reads and validates
an upload, `sheets` shows and corrects its cells, and `differences` describes what has changed since the last export.
`matching` matches the site's names to the declared ones, and `planning` starts the run and says how it has ended.
"""
