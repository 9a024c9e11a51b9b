-- A run's record gets a state for each phase: src/store/upgrade-runs.ts rewrites the records.
CREATE INDEX runs_by_pull ON runs (repo, record ->> '$.pullRequest.number');
