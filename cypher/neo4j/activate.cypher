// Switch every reader to a finished load. The one before is retired, and nobody writes to it again.
MATCH (g:Fastgraph)
OPTIONAL MATCH (old:Dataset {fastgraph_load: g.active_load})
SET old.retired = true, g.active_load = $load_id, g.format_version = $format_version
