// Which flows has the importer made? `derive_serves` starts from their element ids.
MATCH (f:Flow {fastgraph_load: $load_id})
WITH f.id / $batch AS batch, collect(elementId(f)) AS flow
RETURN flow ORDER BY batch
