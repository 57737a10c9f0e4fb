// Which day types are there, and how were their riders' destinations found?
MATCH (d:DayType {fastgraph_load: $load_id})
RETURN d.number AS number, d.name AS name, d.date AS date, d.dates AS dates, d.weekdays AS weekdays,
       d.routes AS routes, d.flows AS flows, d.passengers AS passengers, d.recorded AS recorded,
       d.chained AS chained, d.fitted AS fitted, d.drawn AS drawn
ORDER BY number
