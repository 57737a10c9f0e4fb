// How many pairs of a route and a flow were derived?
MATCH (:Route {fastgraph_load: $load_id})-[s:SERVES]->(:Flow)
RETURN count(s) AS pairs
