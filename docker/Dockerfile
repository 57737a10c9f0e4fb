# The command line. From the project's folder: docker build -f docker/Dockerfile -t fastgraph .
ARG BASE=python:3.13-slim
FROM ${BASE}

COPY pyproject.toml README.md /source/
COPY fastgraph /source/fastgraph
COPY cli /source/cli
COPY cypher /source/cypher
RUN python -m pip install --no-cache-dir /source && rm -r /source

# The demo compiles the kernels into the image, so that each new container need not. The cache
# is open to all because `--user` may name any account, and numba insists on writing to it.
ENV NUMBA_CACHE_DIR=/var/cache/fastgraph MPLCONFIGDIR=/tmp/matplotlib
RUN python -m fastgraph.cli demo --out /tmp/demo \
    && python -m fastgraph.cli optimize --db /tmp/demo --free --smoothing 0 \
    && rm -r /tmp/demo && chmod -R a+rwX /var/cache/fastgraph

USER 1000:1000
WORKDIR /files
ENTRYPOINT ["python", "-P", "-m", "fastgraph.cli"]
CMD ["--help"]
