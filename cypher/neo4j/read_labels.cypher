// Which labels does any node have?
CALL db.labels() YIELD label
RETURN label
