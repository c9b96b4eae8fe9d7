# Build from the repository's root: docker build -f deploy/Dockerfile -t bandmarket .
FROM python:3.11-slim-bookworm

# KubeRay's health probes call wget.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY bandmarket bandmarket
RUN pip install --no-cache-dir -c constraints.txt ".[cluster,excel]" \
    && useradd --create-home --uid 1000 market

USER 1000
WORKDIR /home/market
ENV RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 NUMBA_CACHE_DIR=/home/market/.kernels
# Without the first file, Ray's head asks cloud metadata addresses who it is.
# The run compiles the kernels once, rather than in every actor.
RUN echo "{}" > ray_bootstrap_config.yaml \
    && mkdir runs \
    && bandmarket run five-markets --runtime local --rounds 2 --out /tmp/first \
    && rm -r /tmp/first

CMD ["bandmarket", "run"]
