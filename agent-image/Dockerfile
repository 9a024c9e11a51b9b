# The slow-changing part of the sandbox image: a base, plus the tools pinned in tools.json.
# `issuedock image build` fetches their archives on the host, and passes BASE.
ARG BASE=node:24-bookworm-slim
FROM ${BASE}
USER root

# Agents like to have curl and ps, but only bash and git are worth a failed build.
RUN has() { for tool; do command -v $tool >/dev/null || return 1; done; }; \
    if has bash git curl ps; then :; \
    elif has apt-get; then \
      apt-get update && apt-get install -y --no-install-recommends bash git curl procps ca-certificates; \
      rm -rf /var/lib/apt/lists/*; \
    else \
      for installer in dnf microdnf yum; do \
        has $installer && $installer install -y bash git-core procps-ng tar gzip && break; \
      done; \
    fi; \
    has bash git || { echo "The base image lacks bash or git, and they could not be added." >&2; exit 1; }

RUN mkdir -p /opt/issuedock/bin /sandbox/home \
    && echo 'agent:x:10001:10001::/sandbox/home:/bin/bash' >>/etc/passwd \
    && echo 'agent:x:10001:' >>/etc/group \
    && chown -R 10001:10001 /sandbox

# TOOLS: in place of this line come the steps that add each.

# Last on the PATH, so that a project's own Node wins over ours.
ENV PATH="${PATH}:/opt/issuedock/bin" HOME=/sandbox/home LANG=C.UTF-8
USER 10001:10001
WORKDIR /sandbox
ENTRYPOINT []
CMD ["/opt/issuedock/bin/node", "/opt/issuedock/runner/runner.mjs"]
