# docker build -f docker/Dockerfile -t rfsrc-py .
# docker run --rm rfsrc-py demo
ARG BASE=debian:trixie-slim

FROM ${BASE} AS runtime
ENV LANG=C.UTF-8
COPY docker/provision.sh /opt/provision.sh
RUN /opt/provision.sh runtime

# scripts/run uses this stage, with the checkout mounted.
FROM runtime AS dev
RUN /opt/provision.sh dev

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
