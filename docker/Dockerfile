# From the repository's root: docker build --file docker/Dockerfile --tag baftwin .
FROM python:3.11.15-slim-bookworm AS base
ENV PATH=/opt/baftwin/bin:$PATH PYTHONUNBUFFERED=1


FROM base AS installed
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY adapters adapters
COPY api api
COPY twin twin
RUN python -m venv /opt/baftwin && /opt/baftwin/bin/pip install --constraint constraints.txt .


# Grafana, with dashboards and alert rules for the factors and time zone of docker/$SITE/plant.toml.
FROM installed AS dashboards
RUN /opt/baftwin/bin/pip install --constraint constraints.txt '.[grafana]'
COPY grafana grafana
ARG SITE=plant
COPY docker/$SITE/plant.toml plant.toml
RUN python -m grafana --config plant.toml --out /provisioning

# From 13.2, InfluxDB is a plugin apart from Grafana, which has failed on networks with no internet.
FROM grafana/grafana:12.4.11 AS grafana
COPY --from=dashboards /provisioning /etc/grafana/provisioning
HEALTHCHECK --interval=15s --start-period=2m CMD ["wget", "-q", "-O", "/dev/null", "http://127.0.0.1:3000/api/health"]


FROM base AS twin
COPY --from=installed /opt/baftwin /opt/baftwin
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /var/lib/baftwin baftwin \
    && install --directory --owner baftwin --group baftwin /var/lib/baftwin /var/cache/baftwin
USER 10001:10001
WORKDIR /var/lib/baftwin
# The solver is compiled for the processor that runs it, so at the first start and not here.
ENV NUMBA_CACHE_DIR=/var/cache/baftwin BAFTWIN_STORAGE__PATH=/var/lib/baftwin/store
ENV BAFTWIN_HTTP__HOST=0.0.0.0 BAFTWIN_HTTP__PORT=8000
VOLUME ["/var/lib/baftwin", "/var/cache/baftwin"]
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=5m CMD ["python", "-c", "import http.client, os, sys; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['BAFTWIN_HTTP__PORT']), timeout=8); c.request('GET', '/health/ready'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["baftwin"]
CMD ["serve", "--config", "/etc/baftwin/plant.toml"]
