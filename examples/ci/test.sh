#!/bin/sh
set -eu
psql -qc "INSERT INTO visits VALUES ('home')"
count=$(psql -Atc 'SELECT count(*) FROM visits')
echo "visits: $count"
[ "$count" = 1 ]
