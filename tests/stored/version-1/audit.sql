BEGIN TRANSACTION;
CREATE TABLE requests (
            number INTEGER PRIMARY KEY,
            time TEXT NOT NULL,
            caller TEXT NOT NULL,
            evaluation_id TEXT NOT NULL,
            request TEXT NOT NULL,  -- JSON: the invitation
            question TEXT,          -- JSON: the roster and our terminals; set once accepted
            report TEXT,            -- JSON: what the caller was told of the interconnects
            charged TEXT,           -- when the budget was charged, just before shares were sent
            shared TEXT,            -- JSON: the figures that were shared, and with whom
            outcome TEXT NOT NULL,
            reason TEXT,
            sent_bytes INTEGER
        );
INSERT INTO "requests" VALUES(1,'2026-12-21T05:10:13.980+00:00','sp','0bc52c2fe8f64436e28b4cd839b4349a','{"evaluation_id": "0bc52c2fe8f64436e28b4cd839b4349a", "service_provider": "sp", "method": "METHOD_PRODUCT", "members": [{"name": "north", "hosts_terminals": true}, {"name": "south", "hosts_terminals": true}], "placement": {"terminal_count": 1}}','{"hosts_terminals": {"north": true, "south": true}, "terminals": ["a"]}','{"connections": [{"neighbour": "south", "lower": {"up": 0.9, "down": 0.09999999999999998}, "upper": {"up": 0.9, "down": 0.09999999999999998}}]}','2026-12-21T05:10:14.020+00:00','{"parties": ["sp", "north", "south"], "rounds": 1, "digest": "e2dc58b291d9affdcc7072ed39b82a7afb608ecf16dce3ed2efe508305d20b20", "unsplit": {"up": 0.99, "down": 0.010000000000000009}, "reachable": {"up": 0.99, "down": 0.010000000000000009}, "splits": {}}','done',NULL,557);
INSERT INTO "requests" VALUES(2,'2026-12-21T05:10:14.124+00:00','sp','361f75b5833b8c3a0572b5184521c822','{"evaluation_id": "361f75b5833b8c3a0572b5184521c822", "service_provider": "sp", "method": "METHOD_PRODUCT", "members": [{"name": "north", "hosts_terminals": true}, {"name": "south", "hosts_terminals": true}], "placement": {"terminal_count": 2}}',NULL,NULL,NULL,NULL,'refused','it does not place 2 terminals',NULL);
CREATE UNIQUE INDEX accepted ON requests (evaluation_id) WHERE question IS NOT NULL;
CREATE INDEX charges ON requests (caller, charged) WHERE charged IS NOT NULL;
CREATE INDEX questions ON requests (caller, question) WHERE charged IS NOT NULL
        ;
COMMIT;
PRAGMA application_id = 1179796560;
PRAGMA user_version = 1;
