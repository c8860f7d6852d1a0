// Stand-ins for the official images of PostgreSQL and Redis, from Debian's packages. Like those, they start as root, make
// their data on the first start, and then become another user. The benchmark uses them too.
import { createHash } from 'node:crypto';
import Docker from 'dockerode';
import { pack } from 'tar-stream';

const POSTGRES_START = `#!/bin/bash
set -e
[ "\${1#-}" = "$1" ] || set -- postgres "$@"
[ "$1" = postgres ] || exec "$@"
if [ "$(id -u)" = 0 ]; then
  mkdir -p "$PGDATA" /var/run/postgresql
  chown -R postgres "$PGDATA" /var/run/postgresql
  chmod 700 "$PGDATA"
  exec setpriv --reuid postgres --regid postgres --clear-groups "$0" "$@"
fi
if [ ! -s "$PGDATA/PG_VERSION" ]; then
  [ -n "$POSTGRES_PASSWORD" ] || { echo 'There is no POSTGRES_PASSWORD.' >&2; exit 1; }
  user=\${POSTGRES_USER:-postgres}
  database=\${POSTGRES_DB:-$user}
  initdb --no-sync --encoding UTF8 --username "$user" --pwfile <(echo "$POSTGRES_PASSWORD") --auth-host scram-sha-256
  echo 'host all all all scram-sha-256' >>"$PGDATA/pg_hba.conf"
  echo "listen_addresses = '*'" >>"$PGDATA/postgresql.conf"
  # The temporary server, which only has a socket.
  pg_ctl --wait --options "-c listen_addresses=''" start
  [ "$database" = postgres ] || createdb --username "$user" "$database"
  for file in /docker-entrypoint-initdb.d/*.sql; do
    [ ! -f "$file" ] || psql --set ON_ERROR_STOP=1 --username "$user" --dbname "$database" --file "$file"
  done
  pg_ctl --wait --mode fast stop
fi
exec "$@"
`;

const REDIS_START = `#!/bin/sh
set -e
[ "\${1#-}" = "$1" ] || set -- redis-server "$@"
[ "$1" = redis-server ] || exec "$@"
chown -R redis .
exec setpriv --reuid redis --regid redis --clear-groups "$@" --protected-mode no
`;

async function standIn(name, base, start, lines) {
  const docker = new Docker();
  const dockerfile = [`FROM ${base}`, 'COPY start /start', 'ENTRYPOINT ["/start"]', ...lines].join('\n');
  const digest = createHash('sha256')
    .update(dockerfile + start)
    .digest('hex');
  const tag = `runner-test-${name}:${digest.slice(0, 12)}`;
  const context = pack();
  context.entry({ name: 'Dockerfile' }, dockerfile);
  context.entry({ name: 'start', mode: 0o755 }, start);
  context.finalize();
  const image = docker.getImage(tag);
  await image.inspect().catch(async () => {
    await (await docker.buildImage(context, { t: tag })).toArray();
    await image.inspect();
  });
  return tag;
}

/** `base` is an image with the package `postgres`. Resolves with the stand-in's tag. */
export const postgresOn = (base) =>
  standIn('postgres', base, POSTGRES_START, [
    'ENV PGDATA=/var/lib/postgresql/data',
    'VOLUME /var/lib/postgresql/data',
    'STOPSIGNAL SIGINT',
    'EXPOSE 5432',
    'CMD ["postgres"]',
  ]);

export const redisOn = (base) =>
  standIn('redis', base, REDIS_START, ['VOLUME /data', 'WORKDIR /data', 'EXPOSE 6379', 'CMD ["redis-server"]']);
