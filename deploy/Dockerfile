# For amd64 and arm64. From the project's root: docker build -f deploy/Dockerfile -t tickcast .
ARG BASE=python:3.11-slim

FROM $BASE AS build
ARG TORCH=torch==2.13.0
ARG TORCH_INDEX=https://download.pytorch.org/whl/cpu
ENV PIP_NO_CACHE_DIR=1 PYTHON=/opt/tickcast/bin/python
WORKDIR /src
COPY scripts/install-cpu-torch.sh ./
RUN python -m venv /opt/tickcast && sh install-cpu-torch.sh
COPY . ./
RUN $PYTHON -m pip install .

FROM $BASE
# LightGBM, which the `boosting` model uses, links against OpenMP.
RUN apt-get update && apt-get install --yes --no-install-recommends libgomp1 && rm -r /var/lib/apt/lists
RUN useradd --uid 10001 --user-group --create-home --home-dir /var/lib/tickcast tickcast
COPY --from=build /opt/tickcast /opt/tickcast
ENV PATH=/opt/tickcast/bin:$PATH OMP_NUM_THREADS=1
USER 10001:10001
WORKDIR /var/lib/tickcast
VOLUME /var/lib/tickcast
EXPOSE 8300
HEALTHCHECK --interval=30s --timeout=20s --start-period=3m CMD ["python", "-c", \
    "import http.client as h; c = h.HTTPConnection('127.0.0.1:8300'); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["tickcast"]
CMD ["run", "/etc/tickcast/tickcast.toml"]
