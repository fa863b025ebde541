FROM python:3.11-slim
ENV PIP_NO_CACHE_DIR=1 PYTHONUNBUFFERED=1
WORKDIR /src

# The dependencies come first, so that a change of code does not install them again.
# For a GPU, pass --build-arg TORCH_INDEX=https://download.pytorch.org/whl/<your CUDA>.
ARG TORCH_INDEX=https://download.pytorch.org/whl/cpu
COPY pyproject.toml constraints.txt ./
RUN pip install -c constraints.txt --index-url "$TORCH_INDEX" torch \
 && python -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; print(*p['dependencies'], *p['optional-dependencies']['formats'], *p['optional-dependencies']['search'], sep='\n')" > requirements.txt \
 && pip install -c constraints.txt -r requirements.txt

COPY README.md LICENSE ./
COPY conf conf
COPY sweeps sweeps
COPY rtlab rtlab
RUN pip install --no-deps . \
 && useradd --create-home --uid 1000 rtlab \
 && install -d -o rtlab /data /runs

USER rtlab
WORKDIR /runs
VOLUME ["/data", "/runs"]
EXPOSE 5000
ENTRYPOINT ["rtlab"]
CMD ["train"]
