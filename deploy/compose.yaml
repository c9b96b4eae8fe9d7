# export RAY_AUTH_TOKEN=$(openssl rand -hex 32)
# docker compose -f deploy/compose.yaml up --build --wait
# docker compose -f deploy/compose.yaml exec head bandmarket run --address auto
# docker compose -f deploy/compose.yaml cp head:/home/market/runs .
name: bandmarket

x-node: &node
  image: bandmarket
  init: true
  shm_size: 2gb
  networks: [ray]
  environment:
    RAY_AUTH_MODE: token
    RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set it to a long random text}

services:
  head:
    <<: *node
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: ray start --head --port=6379 --num-cpus=0 --block
    volumes:
      - runs:/home/market/runs
    healthcheck:
      test: [CMD, ray, health-check]
      interval: 10s
      retries: 12

  worker:
    <<: *node
    pull_policy: never
    command: ray start --address=head:6379 --num-cpus=2 --block
    depends_on:
      head:
        condition: service_healthy
    deploy:
      replicas: 2

networks:
  # No port is published, and nothing can call out.
  ray:
    internal: true

volumes:
  runs:
