// Which bus keys are taken?
MATCH (b:Bus)
RETURN coalesce(max(b.id), 0) AS id
