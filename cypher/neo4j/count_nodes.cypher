// How many nodes have the label LABEL? The server knows without looking at them.
MATCH (n:LABEL)
RETURN count(n) AS nodes
