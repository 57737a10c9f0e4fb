"""The public functions: thin, over a `Workspace` and the pipelines of `planning`."""
