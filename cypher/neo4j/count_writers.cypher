// Is a `writer` or a `cleaner` at work? Asking is quicker than waiting for its lock to time out.
SHOW TRANSACTIONS YIELD metaData
WHERE metaData.fastgraph = $role
RETURN count(*) AS writers
