// Between which of a plan's buses are riders promised a change?
MATCH (a:Bus {fastgraph_load: $load_id, plan: $name, day_type: $day_type})-[c:CONNECTS]->(b:Bus)
RETURN a.number AS arrives, c.from_sequence AS from_sequence, b.number AS leaves,
       c.to_sequence AS to_sequence, c.kind AS kind, c.least_s AS least_s
