# Any image with Python 3.11 to 3.13 and its venv module will do.
ARG BASE=python:3.11-slim
FROM ${BASE}
# For a GPU, pass --build-arg TORCH_INDEX=https://download.pytorch.org/whl/<your CUDA>.
ARG TORCH_INDEX=https://download.pytorch.org/whl/cpu
# With HOME and USER set, `--user` may name an id that has no account in the image.
ENV PATH=/opt/venv/bin:$PATH PIP_NO_CACHE_DIR=1 PYTHONUNBUFFERED=1 HOME=/tmp USER=rtlab
WORKDIR /src

# The dependencies come first, so that a change of code does not install them again.
COPY pyproject.toml constraints.txt ./
RUN python3 -m venv /opt/venv \
 && pip install -c constraints.txt --index-url "$TORCH_INDEX" torch \
 && python -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; print(*p['dependencies'], *p['optional-dependencies']['formats'], *p['optional-dependencies']['search'], sep='\n')" > requirements.txt \
 && pip install -c constraints.txt -r requirements.txt

COPY README.md LICENSE ./
COPY conf conf
COPY sweeps sweeps
COPY rtlab rtlab
RUN pip install --no-deps . \
 && useradd --uid 1000 --home-dir /tmp rtlab \
 && install -d -o rtlab /data /runs

USER 1000
WORKDIR /runs
VOLUME ["/data", "/runs"]
EXPOSE 5000
ENTRYPOINT ["rtlab"]
CMD ["train"]
