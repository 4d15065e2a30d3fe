# Build from the project's root:  docker build -f deploy/Dockerfile -t fedrel .
# The base needs Python 3.11 or later with venv. If deploy/wheels holds wheels of fedrel and all its
# dependencies, they are installed without a network. Otherwise the base must be of Debian's family.
ARG BASE_IMAGE=python:3.12-slim-bookworm

FROM ${BASE_IMAGE} AS build
COPY . /source
RUN python3 -m venv /opt/fedrel \
 && if ls /source/deploy/wheels/fedrel-*.whl >/dev/null 2>&1; then \
        /opt/fedrel/bin/pip install --quiet --no-cache-dir --no-index \
            --find-links /source/deploy/wheels fedrel; \
    else \
        apt-get update \
        && apt-get install --yes --no-install-recommends gcc libc6-dev \
        && /opt/fedrel/bin/pip install --quiet --no-cache-dir /source; \
    fi

FROM ${BASE_IMAGE}
COPY --from=build /opt/fedrel /opt/fedrel
ENV PATH=/opt/fedrel/bin:/usr/local/bin:/usr/bin:/bin
USER 10001:10001
WORKDIR /party
EXPOSE 7443
ENTRYPOINT ["fedrel"]
CMD ["--help"]
