// Is a load under way? Asking is quicker than waiting for its lock to time out.
SHOW TRANSACTIONS YIELD metaData
WHERE metaData.fastgraph = 'writer'
RETURN count(*) AS writers
