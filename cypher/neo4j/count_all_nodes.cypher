// How many nodes are there, ours and others'?
MATCH (n)
RETURN count(n) AS nodes
