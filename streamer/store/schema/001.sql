-- Times are epoch seconds. A tick is labelled by its start.

-- Tells this installation from others, as at the broker.
CREATE TABLE identity AS SELECT lower(hex(randomblob(6))) AS id;

CREATE TABLE sites (
    site TEXT PRIMARY KEY,
    intake TEXT NOT NULL DEFAULT '{}',          -- JSON: the clock, and what counters and holds carry
    forecast_until INTEGER NOT NULL DEFAULT 0,  -- every closed tick before this has its forecast
    revision TEXT NOT NULL DEFAULT (hex(randomblob(8)))  -- a checkpoint fits one revision only
) WITHOUT ROWID;

-- Acknowledged readings whose tick is still open, in the unit that they arrived in.
CREATE TABLE inbox (
    site TEXT, time REAL, signal TEXT, value REAL NOT NULL,
    PRIMARY KEY (site, time, signal)
) WITHOUT ROWID;

-- Readings stamped in the host's future, held in case it is the host that is wrong.
CREATE TABLE doubted (
    site TEXT, time REAL, signal TEXT, value REAL NOT NULL, arrived REAL NOT NULL,
    PRIMARY KEY (site, time, signal)
) WITHOUT ROWID;

-- The ticks that the engine is given, empty ones included.
CREATE TABLE closed (
    site TEXT, time INTEGER,
    running_s INTEGER NOT NULL,  -- the lengths of all closed ticks so far: retention's clock
    PRIMARY KEY (site, time)
) WITHOUT ROWID;
CREATE INDEX closed_by_running_time ON closed (site, running_s);

CREATE TABLE ticks (
    site TEXT, time INTEGER, signal TEXT,
    value REAL NOT NULL, count INTEGER NOT NULL, unit TEXT NOT NULL,
    late INTEGER NOT NULL,  -- imported or filled in after the tick closed: only relearning uses it
    PRIMARY KEY (site, time, signal)
) WITHOUT ROWID;

-- Values known ahead. `tick` is the one in which they became known, or -1 for the next to close.
CREATE TABLE prospects (
    site TEXT, signal TEXT, time REAL, tick INTEGER, value REAL NOT NULL, unit TEXT NOT NULL,
    PRIMARY KEY (site, signal, time, tick)
) WITHOUT ROWID;
CREATE INDEX prospects_by_tick ON prospects (site, tick);

-- When an operator declared a target's output normal. `tick` is as above.
CREATE TABLE acceptances (
    site TEXT, tick INTEGER, target TEXT,
    PRIMARY KEY (site, tick, target)
) WITHOUT ROWID;

CREATE TABLE rejections (
    site TEXT, signal TEXT, reason TEXT, count INTEGER NOT NULL, detail TEXT NOT NULL,
    PRIMARY KEY (site, signal, reason)
) WITHOUT ROWID;

CREATE TABLE forecasts (
    site TEXT, issued INTEGER, target TEXT, horizon_s INTEGER, time INTEGER NOT NULL,
    mean REAL, q05 REAL, q10 REAL, q25 REAL, q50 REAL, q75 REAL, q90 REAL, q95 REAL,
    PRIMARY KEY (site, issued, target, horizon_s)
) WITHOUT ROWID;

CREATE TABLE expected (
    site TEXT, time INTEGER, target TEXT, expected REAL NOT NULL,
    PRIMARY KEY (site, time, target)
) WITHOUT ROWID;

CREATE TABLE alerts (
    site TEXT, target TEXT, rule TEXT, time INTEGER, state TEXT NOT NULL, message TEXT NOT NULL,
    PRIMARY KEY (site, target, rule, time)
) WITHOUT ROWID;

-- JSON: each target's newest forecast with its scores, weights and energy.
CREATE TABLE latest (
    site TEXT, target TEXT, document TEXT NOT NULL,
    PRIMARY KEY (site, target)
);

CREATE TABLE outbox (id INTEGER PRIMARY KEY AUTOINCREMENT, sink TEXT NOT NULL, item TEXT NOT NULL);
CREATE INDEX outbox_by_sink ON outbox (sink, id);

CREATE TABLE sinks (
    sink TEXT PRIMARY KEY,
    queued INTEGER NOT NULL DEFAULT 0,
    dropped INTEGER NOT NULL DEFAULT 0,  -- pushed out of a full outbox
    refused INTEGER NOT NULL DEFAULT 0
) WITHOUT ROWID;

-- The newest items that a sink would not take.
CREATE TABLE refused (id INTEGER PRIMARY KEY, sink TEXT NOT NULL, reason TEXT NOT NULL, item TEXT NOT NULL);
