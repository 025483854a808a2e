-- Tables that a store may lack, and gains when it is opened. A release that does not know them
-- can still read and extend the store, so they do not change its version.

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
