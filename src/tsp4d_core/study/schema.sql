-- Version 1 of a study's store. Columns marked JSON hold text; nothing is ever pickled.
-- A store gains the tables that it lacks when it is opened, so a new table needs no new version.

-- A posed instance, components and a budget. `key` is a hash of all that decides a run but its seed.
CREATE TABLE IF NOT EXISTS setups (
    key TEXT PRIMARY KEY,
    instance_hash TEXT NOT NULL,
    problem TEXT NOT NULL,  -- JSON, as in a result
    config TEXT NOT NULL,   -- JSON, as in a result
    sources TEXT NOT NULL   -- JSON: the hash of each component's source, by role
);

CREATE TABLE IF NOT EXISTS environments (
    id INTEGER PRIMARY KEY,
    versions TEXT NOT NULL UNIQUE  -- JSON: the version of each package
);

-- Rows are only ever added. Of those with one setup and seed, the last counts.
CREATE TABLE IF NOT EXISTS runs (
    id INTEGER PRIMARY KEY,
    setup TEXT NOT NULL REFERENCES setups,
    seed INTEGER NOT NULL,
    instance TEXT NOT NULL,  -- the names when the run was made
    arm TEXT,                -- NULL for a reference
    status TEXT NOT NULL,    -- optimal, feasible, infeasible, unknown or failed
    value REAL,
    bound REAL,
    seconds REAL NOT NULL,
    tours INTEGER NOT NULL,
    evaluations INTEGER NOT NULL,
    finished TEXT NOT NULL,  -- ISO 8601, in UTC
    environment INTEGER NOT NULL REFERENCES environments,
    error TEXT NOT NULL,
    traceback TEXT NOT NULL,
    result TEXT              -- JSON: a tsp4d-result with plan and anytime curve; NULL if failed
);
CREATE INDEX IF NOT EXISTS runs_by_setup ON runs (setup, seed, id, status);

CREATE TABLE IF NOT EXISTS run_notes (
    run INTEGER PRIMARY KEY REFERENCES runs,
    machine TEXT NOT NULL,  -- the processor and the operating system
    recorded TEXT NOT NULL  -- JSON: by name, (tours, value) points of what components recorded
);

CREATE TABLE IF NOT EXISTS metrics (
    run INTEGER NOT NULL REFERENCES runs,
    metric TEXT NOT NULL,  -- a hash of its source and parameters, named in the study's description
    value REAL,            -- NULL if it is undefined, or failed
    error TEXT NOT NULL,
    PRIMARY KEY (run, metric)
);

-- The data files that a setup's runs have opened. If one changes, the setup gets a new key.
CREATE TABLE IF NOT EXISTS files_read (
    setup TEXT NOT NULL REFERENCES setups,
    path TEXT NOT NULL,  -- from the study's folder
    hash TEXT NOT NULL,  -- empty for a file that was not there
    PRIMARY KEY (setup, path)
);

-- The next three tables describe the study as it was last run.
CREATE TABLE IF NOT EXISTS study (
    description TEXT NOT NULL  -- JSON: title, instances, seeds, arms, factors, budget and the like
);

CREATE TABLE IF NOT EXISTS seeds (seed INTEGER PRIMARY KEY);

CREATE TABLE IF NOT EXISTS cells (
    instance TEXT NOT NULL,
    arm TEXT,  -- NULL for a reference, whose one run has seed 0
    setup TEXT NOT NULL REFERENCES setups,
    goal TEXT NOT NULL,
    maximize INTEGER NOT NULL
);

-- The runs that the report shows, under their present names.
CREATE VIEW IF NOT EXISTS current_runs AS
SELECT runs.id, runs.setup, cells.instance, cells.arm, runs.seed, status, value, bound, seconds,
       tours, evaluations, finished, environment, error, traceback, result, goal, maximize
FROM cells JOIN runs ON runs.setup = cells.setup
WHERE CASE WHEN cells.arm IS NULL THEN runs.seed = 0 ELSE runs.seed IN seeds END
  AND runs.id = (
      SELECT max(id) FROM runs AS same WHERE same.setup = runs.setup AND same.seed = runs.seed
  );
