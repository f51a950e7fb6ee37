# From the repository's root: docker build -f docker/Dockerfile -t ews .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY ews ews
COPY jobs jobs
COPY storage storage
COPY templates templates
RUN python -m venv /opt/ews && /opt/ews/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
# LightGBM needs the OpenMP runtime.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libgomp1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --create-home ews \
    && install --directory --owner ews --group ews --mode 700 /data
COPY --from=build /opt/ews /opt/ews
COPY docker/entrypoint.sh /opt/ews/entrypoint.sh
ENV PATH=/opt/ews/bin:$PATH EWS_HOME=/data MPLCONFIGDIR=/tmp/matplotlib
USER 10001:10001
WORKDIR /data
VOLUME /data
HEALTHCHECK --interval=60s --timeout=20s --start-period=60s CMD ["ews", "status", "--probe"]
ENTRYPOINT ["sh", "/opt/ews/entrypoint.sh"]
CMD ["daemon", "--json-logs"]
