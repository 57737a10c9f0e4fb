// How many passengers are joined to a flow?
MATCH (:Passenger)-[t:TRAVELS]->(:Flow)
RETURN count(t) AS passengers
