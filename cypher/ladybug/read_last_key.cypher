// Which keys are taken in the table named LABEL?
MATCH (n:LABEL)
RETURN coalesce(max(n.id), 0) AS id
