// Record a day type. Its routes, flows and passengers are numbered on from the one before's.
CREATE (:DayType {
  fastgraph_load: $load_id, number: $number, name: $name, date: $date, dates: $dates,
  weekdays: $weekdays, routes: $routes, flows: $flows, passengers: $passengers,
  recorded: $recorded, chained: $chained, fitted: $fitted, drawn: $drawn})
