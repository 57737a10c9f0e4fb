// Does anyone else use one of our labels? LABEL is replaced by each of them in turn.
MATCH (n:LABEL)
WHERE n.fastgraph_load IS NULL
RETURN count(n) AS nodes
