// How many passengers should the active load have?
MATCH (g:Fastgraph), (d:DayType)
WHERE d.fastgraph_load = g.active_load
RETURN sum(d.passengers) AS passengers
