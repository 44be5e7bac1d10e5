# Any Debian-like base whose python3 is 3.11 or later, with the venv module.
ARG BASE=python:3.12-slim

FROM ${BASE} AS base
# The kernels are compiled here and run elsewhere, so they must not follow the builder's processor.
# `generic` runs anywhere; `x86-64-v3` is faster, on x86 machines with AVX2.
ARG CPU=generic
ENV PATH=/opt/haulage/bin:$PATH \
    HAULAGE_CACHE_DIR=/opt/haulage/kernels \
    NUMBA_CPU_NAME=${CPU} \
    NUMBA_CPU_FEATURES="" \
    PYTHONUNBUFFERED=1

FROM base AS build
COPY . /source
RUN python3 -m venv /opt/haulage \
    && /opt/haulage/bin/pip install --no-cache-dir -c /source/constraints.txt /source \
    && /opt/haulage/bin/haulage compile \
    && chmod -R a+rX /opt/haulage

FROM base
RUN useradd --uid 10001 --create-home haulage
COPY --from=build /opt/haulage /opt/haulage
USER 10001
WORKDIR /home/haulage
EXPOSE 8000
CMD ["haulage", "api", "--host", "0.0.0.0"]
