# docker build -f docker/Dockerfile -t rfsrc-py .
# docker run --rm rfsrc-py demo
ARG BASE=debian:trixie-slim

FROM ${BASE} AS runtime
ENV LANG=C.UTF-8
ARG RFSRC_CRAN=""
COPY docker/provision.sh /opt/setup/docker/
COPY scripts/engine-of-record scripts/Makevars /opt/setup/scripts/
COPY rfsrc_py/bridge/r/install.R /opt/setup/rfsrc_py/bridge/r/
RUN /opt/setup/docker/provision.sh runtime

# scripts/run uses this stage, with the checkout mounted.
FROM runtime AS dev
RUN /opt/setup/docker/provision.sh dev

FROM runtime
COPY pyproject.toml README.md LICENSE /opt/source/
COPY rfsrc_py /opt/source/rfsrc_py
COPY r_scripts /opt/source/r_scripts
RUN pip install --break-system-packages --no-build-isolation --no-index --no-deps /opt/source \
    && useradd --create-home analyst \
    && install -d -o analyst /data
USER analyst
WORKDIR /data
ENTRYPOINT ["rfsrc-py"]
CMD ["--help"]
