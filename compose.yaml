# docker compose up --build, then http://localhost:8000. docs/deployment.md lists the settings.
services:
  asop:
    build: .
    image: asop-service
    ports:
      - "127.0.0.1:8000:8000"
    environment:
      ASOP_WORKERS: ${ASOP_WORKERS:-2}
      ASOP_API_KEYS: ${ASOP_API_KEYS:-}
      ASOP_CORS_ORIGINS: ${ASOP_CORS_ORIGINS:-}
    read_only: true
    tmpfs:
      - /tmp:size=64m,mode=1777
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    mem_limit: 4g
    stop_grace_period: 150s # the queue's timeout and the deadline, with time to spare
    restart: unless-stopped
