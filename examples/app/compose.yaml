services:
  db:
    image: postgres:17
    environment:
      POSTGRES_PASSWORD: ${DB_PASSWORD}
    ports: ['5432:5432']
    volumes: ['db:/var/lib/postgresql/data']
    healthcheck:
      test: pg_isready
  cache:
    image: redis:8
    ports: ['6379:6379']

volumes:
  db:
