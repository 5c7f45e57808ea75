FROM python:3.11.14-slim-bookworm AS build
RUN python -m venv /opt/lifecast
WORKDIR /source
COPY requirements/run.txt requirements/
RUN /opt/lifecast/bin/pip install --no-cache-dir -r requirements/run.txt
COPY . .
RUN /opt/lifecast/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11.14-slim-bookworm
RUN useradd --uid 10001 --user-group lifecast && install -d -m 700 -o lifecast -g lifecast /data
COPY --from=build /opt/lifecast /opt/lifecast
ENV PATH=/opt/lifecast/bin:$PATH
ENV LIFECAST_HOST=0.0.0.0 LIFECAST_PORT=8000 LIFECAST_DATA_DIR=/data
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=5s --start-period=20s \
    CMD ["python", "-c", "import http.client as h, os, sys; c = h.HTTPConnection('127.0.0.1', int(os.environ['LIFECAST_PORT'])); c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["lifecast"]
CMD ["serve"]
