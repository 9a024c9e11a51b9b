-- A notice can be a review of a pull request. This holds its commit and inline comments, as JSON.
ALTER TABLE notices ADD COLUMN review TEXT;
