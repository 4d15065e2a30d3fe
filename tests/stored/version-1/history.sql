BEGIN TRANSACTION;
CREATE TABLE evaluations (
            number INTEGER PRIMARY KEY,
            time TEXT NOT NULL,
            id TEXT NOT NULL UNIQUE,
            client TEXT NOT NULL,
            method TEXT NOT NULL,
            domains TEXT NOT NULL,  -- JSON: the placement in each domain
            outcome TEXT NOT NULL,
            result TEXT,            -- JSON, as `fedrel evaluate --json` prints it
            reason TEXT,
            sent_bytes INTEGER
        );
INSERT INTO "evaluations" VALUES(1,'2026-12-21T05:10:13.934+00:00','0bc52c2fe8f64436e28b4cd839b4349a','sp','product','{"north": {"terminal_count": 1, "sites": []}, "south": {"terminal_count": 1, "sites": []}}','done','{"reliability": {"lower": 0.882089999999913, "upper": 0.8820900000000899}, "unreliability": {"lower": 0.11790999999991027, "upper": 0.11791000000008695}, "exact": true, "method": "product", "id": "0bc52c2fe8f64436e28b4cd839b4349a", "estimates": 0, "confidence": 1.0, "seconds": 0.1478442769994217, "rounds": 4}',NULL,486);
INSERT INTO "evaluations" VALUES(2,'2026-12-21T05:10:14.113+00:00','361f75b5833b8c3a0572b5184521c822','sp','product','{"north": {"terminal_count": 2, "sites": []}, "south": {"terminal_count": 1, "sites": []}}','refused',NULL,'north refused: it does not place 2 terminals',136);
COMMIT;
PRAGMA application_id = 1179800400;
PRAGMA user_version = 1;
