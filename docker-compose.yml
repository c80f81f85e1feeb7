# Three JetStream nodes for development. See docs/guides/dev-server.md.
x-node: &node
  image: nats:2.15.3-alpine
  command: ["nats-server", "--config", "/etc/nats/contrail.conf"]
  restart: unless-stopped
  healthcheck:
    # Passes once JetStream has a leader and this node has caught up, so no node may wait for another to be healthy.
    test: ["CMD", "wget", "-q", "-O", "/dev/null", "http://127.0.0.1:8222/healthz"]
    interval: 2s
    timeout: 2s
    retries: 15
    start_period: 10s

x-environment: &environment
  CLIENT_LISTEN: "0.0.0.0:4222"
  MONITOR_LISTEN: "0.0.0.0:8222"
  ROUTE_LISTEN: "0.0.0.0:6222"
  ROUTES: "[nats://nats-1:6222, nats://nats-2:6222, nats://nats-3:6222]"
  STORE_DIR: /data

services:
  nats-1:
    <<: *node
    environment:
      <<: *environment
      NODE_NAME: nats-1
    ports:
      - "127.0.0.1:4222:4222"
      - "127.0.0.1:8222:8222"
    volumes:
      - ./deploy/nats.conf:/etc/nats/contrail.conf:ro
      - nats-1:/data

  nats-2:
    <<: *node
    environment:
      <<: *environment
      NODE_NAME: nats-2
    ports:
      - "127.0.0.1:4223:4222"
      - "127.0.0.1:8223:8222"
    volumes:
      - ./deploy/nats.conf:/etc/nats/contrail.conf:ro
      - nats-2:/data

  nats-3:
    <<: *node
    environment:
      <<: *environment
      NODE_NAME: nats-3
    ports:
      - "127.0.0.1:4224:4222"
      - "127.0.0.1:8224:8222"
    volumes:
      - ./deploy/nats.conf:/etc/nats/contrail.conf:ro
      - nats-3:/data

volumes:
  nats-1:
  nats-2:
  nats-3:
