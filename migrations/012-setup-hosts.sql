-- A host can be allowed for setup alone, and one item can ask about several hosts.
ALTER TABLE allowed_hosts ADD COLUMN setup_only INTEGER NOT NULL DEFAULT 0;

DROP TRIGGER allow_host;

-- A trigger, so that the answer and its effect are one commit, whichever process answers.
-- A later answer can widen an earlier one, but never narrows it.
CREATE TRIGGER allow_host AFTER UPDATE OF status ON inbox
WHEN new.kind = 'blocked_host' AND new.record ->> 'answer' IN ('allow', 'setup')
BEGIN
  INSERT INTO allowed_hosts
  SELECT
    coalesce(new.repo, ''),
    value,
    new.record ->> 'decided_by',
    new.record ->> 'closed_at',
    new.record ->> 'answer' = 'setup'
  FROM json_each(coalesce(new.record -> '$.data.hosts', json_array(new.record ->> '$.data.host')))
  WHERE TRUE
  ON CONFLICT (repo, host) DO UPDATE
  SET allowed_by = excluded.allowed_by, allowed_at = excluded.allowed_at, setup_only = 0
  WHERE setup_only AND NOT excluded.setup_only;
END;
