# From the repository's root: docker build --file deploy/Dockerfile --tag apreco:local .
FROM python:3.11-bookworm AS build
COPY . /source
ENV PIP_CONSTRAINT=/source/constraints.txt PIP_BUILD_CONSTRAINT=/source/constraints.txt
RUN python -m venv /opt/apreco && /opt/apreco/bin/pip install --no-cache-dir /source

FROM python:3.11-slim-bookworm
COPY --from=build /opt/apreco /opt/apreco
RUN useradd --uid 10001 --user-group --create-home apreco
ENV PATH=/opt/apreco/bin:$PATH PYTHONUNBUFFERED=1
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /home/apreco
ENTRYPOINT ["apreco"]
CMD ["--help"]
