FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/sbuv && /opt/sbuv/bin/pip install --no-cache-dir .

FROM python:3.11-slim
COPY --from=build /opt/sbuv /opt/sbuv
RUN useradd --uid 10001 --create-home sbuv
USER 10001
WORKDIR /home/sbuv
ENV PATH=/opt/sbuv/bin:$PATH
ENTRYPOINT ["sbuv"]
CMD ["--help"]
