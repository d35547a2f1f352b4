-- Format 4: what a store needs in order to be merged and sent.

-- Simulations that every shard of a sweep computes, so that `merge` can compare shards. They are not results.
CREATE TABLE _v4.probes (
    sweep_id INTEGER NOT NULL,
    series VARCHAR NOT NULL,
    cell INTEGER NOT NULL,
    replicate INTEGER NOT NULL,
    truth DOUBLE NOT NULL,
    outputs DOUBLE[] NOT NULL
);

-- Into how many shards a sweep was dealt.
CREATE TABLE _v4.dealings (
    sweep_id INTEGER NOT NULL,
    shards INTEGER NOT NULL
);

-- The user's modules behind a plug-in, as they were when it last added results. They are shown, and never run.
CREATE TABLE _v4.sources (
    sweep_id INTEGER NOT NULL,
    plugin VARCHAR NOT NULL,       -- module:function, for all its variants
    file VARCHAR NOT NULL,         -- from the folder that it is imported from, with forward slashes
    content VARCHAR NOT NULL
);
