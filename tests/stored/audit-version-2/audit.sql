BEGIN TRANSACTION;
CREATE TABLE contributions (
            key TEXT PRIMARY KEY,
            inputs TEXT NOT NULL,   -- JSON: the integers that are secret-shared
            figures TEXT NOT NULL   -- JSON: the figures that they were made from
        );
INSERT INTO "contributions" VALUES('386c677edae0ab9d708d500a48491068b02c1529aef0b187149cee4ac4be8c2b','[14688582305628293988143828072629304929982152209, 14688582305608638180441093661586612851544187416]','{"unsplit": {"up": 0.99, "down": 0.010000000000000009}, "reachable": {"up": 0.99, "down": 0.010000000000000009}, "splits": {}, "exact": true}');
INSERT INTO "contributions" VALUES('4f29c5410ec1e0e10b3e9ccc0fbfbac3e06b92de395a133d3e384094dcc0d7c6','[14008123689298860587561367320677643202979, 17660626292688707543280462992172528474481927784893829390599481062808153159022853666, -88598955977664259276136839924312636708066472525037078955604140518076996133506291]','{"backbone": [{"domains": ["north", "south"], "borders": [0, 0], "unavailability": [0.09999999999999998, 0.09999999999999998]}], "unsplit": {"up": 0.99, "down": 0.010000000000000009}, "backbone_unreliability": {"lower": 0.09999999999999998, "upper": 0.09999999999999998}, "embedded_unreliability": {"lower": 0.10899999999999999, "upper": 0.10899999999999999}, "masses": [], "weights": [], "exact": true}');
CREATE TABLE requests (
            number INTEGER PRIMARY KEY,
            time TEXT NOT NULL,
            caller TEXT NOT NULL,
            evaluation_id TEXT NOT NULL,
            request TEXT NOT NULL,  -- JSON: the invitation
            question TEXT,          -- JSON: the roster and our terminals; set once accepted
            report TEXT,            -- JSON: what the caller was told, of interconnects or sites
            charged TEXT,           -- when the budget was charged, just before shares were sent
            shared TEXT,            -- JSON: the figures that were shared, and with whom
            outcome TEXT NOT NULL,
            reason TEXT,
            sent_bytes INTEGER
        , basis TEXT, contribution TEXT, repeats INTEGER);
INSERT INTO "requests" VALUES(1,'2026-12-23T19:19:23.223+00:00','sp','a0ce9c5514649d46364cea0456f874a6','{"evaluation_id": "a0ce9c5514649d46364cea0456f874a6", "service_provider": "sp", "method": "METHOD_PRODUCT", "members": [{"name": "north", "hosts_terminals": true}, {"name": "south", "hosts_terminals": true}], "placement": {"terminal_count": 1}}','{"caller": "sp", "hosts_terminals": {"north": true, "south": true}, "placement": {"terminal_count": 1, "sites": []}, "terminals": ["a"]}','{"connections": [{"neighbour": "south", "lower": {"up": 0.9, "down": 0.09999999999999998}, "upper": {"up": 0.9, "down": 0.09999999999999998}, "tags": ["RHuSnul4m4v+iFciFtHYYA=="]}]}','2026-12-23T19:19:23.234+00:00','{"parties": ["sp", "north", "south"], "rounds": 1, "digest": "7642ae0d0daaf367c0677180001a0a6aa021bcb90f485e263e8dcf989d271ece", "unsplit": {"up": 0.99, "down": 0.010000000000000009}, "reachable": {"up": 0.99, "down": 0.010000000000000009}, "splits": {}, "exact": true}','done',NULL,575,'d209adc1d30b865fa3c4ed704957175dbaa987fc27c0c97b47958b78a4b0c2c9','386c677edae0ab9d708d500a48491068b02c1529aef0b187149cee4ac4be8c2b',NULL);
INSERT INTO "requests" VALUES(2,'2026-12-23T19:19:23.258+00:00','sp','8d1edc5b754f47b8518a052a17b40255','{"evaluation_id": "8d1edc5b754f47b8518a052a17b40255", "service_provider": "sp", "method": "METHOD_PRODUCT", "members": [{"name": "north", "hosts_terminals": true}, {"name": "south", "hosts_terminals": true}], "placement": {"terminal_count": 1}}','{"caller": "sp", "hosts_terminals": {"north": true, "south": true}, "placement": {"terminal_count": 1, "sites": []}, "terminals": ["a"]}','{"connections": [{"neighbour": "south", "lower": {"up": 0.9, "down": 0.09999999999999998}, "upper": {"up": 0.9, "down": 0.09999999999999998}, "tags": ["jdIZW7pgg2FB6yVKazFUfw=="]}]}',NULL,'{"parties": ["sp", "north", "south"], "rounds": 1, "digest": "ca97ad31574b898a053cd4e4d2919b9a579f0045dafcb787926a995d9bfd3c2b", "unsplit": {"up": 0.99, "down": 0.010000000000000009}, "reachable": {"up": 0.99, "down": 0.010000000000000009}, "splits": {}, "exact": true}','done',NULL,575,'d209adc1d30b865fa3c4ed704957175dbaa987fc27c0c97b47958b78a4b0c2c9','386c677edae0ab9d708d500a48491068b02c1529aef0b187149cee4ac4be8c2b',1);
INSERT INTO "requests" VALUES(3,'2026-12-23T19:19:23.269+00:00','sp','','{"id": "d17154ee36f0", "caller": "sp", "hosts_terminals": {"north": true, "south": true}, "placement": {"terminal_count": 1, "sites": []}}',NULL,NULL,NULL,NULL,'retired','question d17154ee36f0: a new contract',NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(4,'2026-12-23T19:19:23.279+00:00','sp','5f3abeb8b78f528875304ed1185cbf4b','{"evaluation_id": "5f3abeb8b78f528875304ed1185cbf4b", "service_provider": "sp", "method": "METHOD_EMBEDDED", "members": [{"name": "north", "hosts_terminals": true}, {"name": "south", "hosts_terminals": true}], "placement": {"terminal_count": 1}}','{"caller": "sp", "hosts_terminals": {"north": true, "south": true}, "placement": {"terminal_count": 1, "sites": []}, "terminals": ["a"]}','{"connections": [{"neighbour": "south", "label": "+We5+tkl6wBprBxHvDiSLQ==", "lower": {"up": 0.9, "down": 0.09999999999999998}, "upper": {"up": 0.9, "down": 0.09999999999999998}}]}','2026-12-23T19:19:23.284+00:00','{"parties": ["sp", "north", "south"], "rounds": 1, "digest": "f01b99a8cd476e4cc72edbef6da9c28567a7caeb9b49c165535969983a3c1be5", "backbone": [{"domains": ["north", "south"], "borders": [0, 0], "unavailability": [0.09999999999999998, 0.09999999999999998]}], "unsplit": {"up": 0.99, "down": 0.010000000000000009}, "backbone_unreliability": {"lower": 0.09999999999999998, "upper": 0.09999999999999998}, "embedded_unreliability": {"lower": 0.10899999999999999, "upper": 0.10899999999999999}, "masses": [], "weights": [], "exact": true}','done',NULL,722,'fd5a633d083d7b08ab06df69a47f1ad5b898528c4caa18861ec23f2d30c83cb2','4f29c5410ec1e0e10b3e9ccc0fbfbac3e06b92de395a133d3e384094dcc0d7c6',NULL);
CREATE UNIQUE INDEX accepted ON requests (evaluation_id) WHERE question IS NOT NULL;
CREATE INDEX charges ON requests (caller, charged) WHERE charged IS NOT NULL;
CREATE INDEX questions ON requests (caller, question) WHERE charged IS NOT NULL
        ;
CREATE INDEX bases ON requests (caller, basis) WHERE charged IS NOT NULL;
CREATE INDEX open_requests ON requests (caller) WHERE outcome = 'open';
CREATE INDEX retirements ON requests (number) WHERE outcome = 'retired';
COMMIT;
PRAGMA application_id = 1179796560;
PRAGMA user_version = 2;
