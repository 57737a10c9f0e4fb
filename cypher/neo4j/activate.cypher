// Switch every reader to a finished load.
MATCH (g:Fastgraph)
SET g.active_load = $load_id, g.format_version = $format_version
