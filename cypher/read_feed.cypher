// What was in the GTFS feed?
MATCH (p:FeedPart {fastgraph_load: $load_id})
RETURN p.number AS number, p.data AS data
