-- A notice can be a reaction, to the comment or review with this node id.
ALTER TABLE notices ADD COLUMN reacts_to TEXT;

-- Commands are now read in more places and layouts. Those from before this time are not new.
INSERT INTO meta
SELECT 'commands-since', CAST(strftime('%s', 'now') * 1000 AS TEXT) WHERE EXISTS (SELECT 1 FROM meta WHERE key LIKE 'watched:%');
