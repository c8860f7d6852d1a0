CREATE TABLE visits (page text NOT NULL);
