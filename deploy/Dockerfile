# The orchestrator itself. Build it from the repository's root:
#   docker build -f deploy/Dockerfile -t issuedock .
ARG BASE=node:24-bookworm

FROM ${BASE} AS build
WORKDIR /src
COPY . .
RUN npm ci --ignore-scripts && npm run build && npm prune --omit=dev --ignore-scripts

FROM ${BASE}
WORKDIR /opt/issuedock-host
COPY --from=build /src/package.json ./
COPY --from=build /src/node_modules node_modules
COPY --from=build /src/dist dist
COPY --from=build /src/agent-image agent-image
COPY --from=build /src/migrations migrations
COPY --from=build /src/templates templates
COPY --from=build /src/deploy/entrypoint.sh ./
RUN ln -s /opt/issuedock-host/dist/cli/main.js /usr/local/bin/issuedock

# The config, the data folder and the cache of tools all live here.
ENV XDG_CACHE_HOME=/data/.cache
WORKDIR /data
ENTRYPOINT ["sh", "/opt/issuedock-host/entrypoint.sh"]
CMD ["serve"]
