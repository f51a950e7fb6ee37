# The daemon beside a mail catcher, for a trial. From this folder:
#   docker compose up --detach
#   docker compose cp financials_20241231.csv ews:/data/inbox/
# and read the mail at http://127.0.0.1:8025.
name: ews

services:
  ews:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    restart: unless-stopped
    init: true
    stop_grace_period: 15s
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    environment:
      EWS_FIRST_SETTINGS: /etc/ews.toml
    volumes:
      - workspace:/data
      - ./ews.toml:/etc/ews.toml:ro
    depends_on: [mail]

  mail:
    image: axllent/mailpit:v1.21
    restart: unless-stopped
    ports: ["127.0.0.1:8025:8025"]

volumes:
  workspace:
