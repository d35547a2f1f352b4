-- Format 4: edited plug-ins whose stored results were kept, because recomputing a sample of them gave the same.
CREATE TABLE _v4.acceptances (
    sweep_id INTEGER NOT NULL,
    part VARCHAR NOT NULL,
    accepted TIMESTAMP NOT NULL,   -- UTC
    old_digest VARCHAR NOT NULL,
    new_digest VARCHAR NOT NULL,   -- the same, if only a data file changed
    checked BIGINT NOT NULL        -- the simulations that were recomputed
);

CREATE VIEW acceptances AS
SELECT sweep, part AS plugin, accepted, checked, old_digest, new_digest
FROM _v4.acceptances JOIN _v2.sweeps USING (sweep_id) ORDER BY accepted, part;
