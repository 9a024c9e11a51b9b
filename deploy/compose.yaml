# Put these into a file .env in this folder, or export them:
#   ISSUEDOCK_REPOS=OWNER/REPO
#   GITHUB_TOKEN=…
#   ANTHROPIC_API_KEY=…
# Then:
#   docker compose up -d --build
#   docker compose exec issuedock issuedock doctor
#   docker compose exec issuedock issuedock signin
services:
  issuedock:
    build: { context: .., dockerfile: deploy/Dockerfile }
    image: issuedock
    init: true
    restart: unless-stopped
    environment:
      ISSUEDOCK_REPOS: ${ISSUEDOCK_REPOS?set it to OWNER/REPO in .env, or to nothing if issuedock.yaml lists the repositories}
      GITHUB_TOKEN: ${GITHUB_TOKEN?set it in .env, or set it to nothing if the vault or a GitHub App has the login}
      # A variable with no value here is passed on only if it is set.
      ANTHROPIC_API_KEY:
      OPENAI_API_KEY:
      CREDENTIAL_ENCRYPTION_KEY:
      HTTP_PROXY:
      HTTPS_PROXY:
      NO_PROXY:
      # A published port does not reach the container's loopback.
      ISSUEDOCK_LISTEN: 0.0.0.0:8765
    ports: ["127.0.0.1:8765:8765"]
    volumes:
      # SQLite is not safe on a folder that Docker Desktop shares with its host.
      - data:/data
      - ./data:/old-data:ro
      # Sandboxes are this container's siblings. They never get the socket.
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock

volumes:
  # Without a name, it would be shared with any other project whose folder is called "deploy".
  data: { name: issuedock-data }
