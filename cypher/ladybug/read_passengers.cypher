// When do passengers reach their stop? Their ids run through the flows in order, and reading by
// id is ten times quicker here than following TRAVELS.
MATCH (p:Passenger)
WHERE p.id >= FIRST AND p.id < PAST
RETURN p.id AS id, p.time AS time, p.day AS day
