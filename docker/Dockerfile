# From the repository's root: docker build --file docker/Dockerfile --tag connclust .
FROM python:3.11-slim-trixie AS build
# Optional extras of the package, separated by commas.
ARG EXTRAS=""
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY connclust_core connclust_core
COPY adapters adapters
COPY flows flows
RUN python -m venv --without-pip /opt/connclust \
    && pip --python /opt/connclust/bin/python install --no-cache-dir \
        --constraint constraints.txt ".${EXTRAS:+[$EXTRAS]}"

FROM python:3.11-slim-trixie
RUN useradd --create-home --uid 1000 --user-group connclust
COPY --from=build /opt/connclust /opt/connclust
COPY --chmod=755 docker/answers.py /opt/connclust/bin/answers
# All that is written goes under the home folder, so the rest can be read-only. The kernels are
# compiled there by the first run, and not here, because they are for one kind of processor.
ENV PATH=/opt/connclust/bin:$PATH \
    NUMBA_CACHE_DIR=/home/connclust/kernels \
    PREFECT_HOME=/home/connclust/prefect \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/connclust/prefect-ui \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    DO_NOT_TRACK=1 \
    PYTHONUNBUFFERED=1
USER 1000:1000
WORKDIR /home/connclust
CMD ["connclust", "serve", "/etc/connclust/job.toml"]
