// Which loads are half-written or replaced?
MATCH (g:Fastgraph), (d:Dataset)
WHERE d.fastgraph_load <> coalesce(g.active_load, 0)
RETURN d.fastgraph_load AS load_id, d.retired IS NOT NULL AS retired
