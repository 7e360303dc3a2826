-- The length and the checksum of a dictionary's front; package block describes it.

ALTER TABLE spoor_data.span_blocks ADD front int NOT NULL DEFAULT 0, ADD front_checksum bigint NOT NULL DEFAULT 0;
ALTER TABLE spoor_data.span_inbox ADD front int NOT NULL DEFAULT 0, ADD front_checksum bigint NOT NULL DEFAULT 0;
