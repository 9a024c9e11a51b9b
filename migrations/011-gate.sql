-- Each repository's latest environment, and what came of trying it on the base branch.
CREATE TABLE proofs (
  repo TEXT PRIMARY KEY,
  record TEXT NOT NULL
) STRICT;

-- What the checks did on a commit of the base branch, so that no gate has to ask again.
CREATE TABLE base_results (
  repo TEXT NOT NULL,
  environment TEXT NOT NULL,
  base_commit TEXT NOT NULL,
  measured_at INTEGER NOT NULL,
  measurements TEXT NOT NULL,
  PRIMARY KEY (repo, environment, base_commit)
) STRICT;
