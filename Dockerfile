# Build: docker build --tag stream-er .      Manual: docs/guides/deployment.md
FROM python:3.11-slim-bookworm AS base
# Kernels are compiled for any processor of the architecture, or each other model would compile them again.
ENV PATH=/opt/stream-er/bin:$PATH NUMBA_CPU_NAME=generic PYTHONUNBUFFERED=1

FROM base AS build
WORKDIR /src
COPY requirements.lock ./
RUN python -m venv /opt/stream-er && /opt/stream-er/bin/pip install --no-cache-dir --requirement requirements.lock
COPY pyproject.toml README.md ./
COPY stream_er ./stream_er
RUN /opt/stream-er/bin/pip install --no-cache-dir --no-deps .
COPY deploy/image/with-kernels /opt/stream-er/bin/
COPY deploy/image/compile_kernels.py /build/
RUN NUMBA_CACHE_DIR=/opt/stream-er/kernels /opt/stream-er/bin/python /build/compile_kernels.py \
    && chmod -R a+rX /opt/stream-er

FROM base
RUN useradd --uid 10001 --user-group --no-create-home stream-er && install -d -o 10001 -g 10001 /data
COPY --from=build /opt/stream-er /opt/stream-er
ENV NUMBA_CACHE_DIR=/tmp/kernels STREAM_ER_STATE=/data/state STREAM_ER_HTTP_HOST=0.0.0.0 STREAM_ER_HTTP_PORT=8080
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=10s --start-period=60s CMD ["python", "-c", \
    "import os, urllib.request as r; r.urlopen('http://127.0.0.1:%s/healthz' % os.environ['STREAM_ER_HTTP_PORT'])"]
ENTRYPOINT ["with-kernels", "stream-er"]
CMD ["worker"]
