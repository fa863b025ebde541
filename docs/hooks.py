"""MkDocs hooks that put the files of conf/ and examples/, and the equations, into the site."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert

ROOT = Path(__file__).parents[1]

_DIRECTIVE = re.compile(r"^<!-- (include|settings) (.+) -->$", re.M)
_SETTING = re.compile(r"(?P<indent> *)(?P<key>\w+):(?P<default>.*?)(?: # (?P<comment>.*))?")
# GitHub's own notation for mathematics, as Markdown has turned it into HTML.
_EQUATION = re.compile(r'<pre><code class="language-math">(.*?)</code></pre>', re.S)
_SYMBOL = re.compile(r"\$<code>(.*?)</code>\$")


def on_page_markdown(markdown: str, **_: object) -> str:
    """Expand `<!-- include GLOB ... -->` to files, and `<!-- settings GLOB ... -->` to a table."""

    def expand(directive: re.Match[str]) -> str:
        paths = [path for pattern in directive[2].split() for path in _find(pattern)]
        if directive[1] == "include":
            return "\n".join(map(_listing, paths))
        return _settings_table(paths)

    return _DIRECTIVE.sub(expand, markdown)


def on_page_content(content: str, **_: object) -> str:
    """Convert LaTeX to MathML, which a browser draws with no script and no network."""
    content = _EQUATION.sub(lambda tex: convert(html.unescape(tex[1]), display="block"), content)
    return _SYMBOL.sub(lambda tex: convert(html.unescape(tex[1])), content)


def _find(pattern: str) -> list[Path]:
    paths = sorted(ROOT.glob(pattern))
    if not paths:
        raise FileNotFoundError(f"The manual names {pattern}, which matches no file.")
    return paths


def _listing(path: Path) -> str:
    name = path.relative_to(ROOT).as_posix()
    return f"### `{name}`\n\n```{path.suffix[1:]}\n{path.read_text('utf-8')}```\n"


def _settings_table(paths: list[Path]) -> str:
    """A row for each commented setting of the files' own groups, from the first file with it."""
    rows: dict[str, str] = {}
    for path in paths:
        text = path.read_text("utf-8")
        is_global = path.parent.name == "conf" or "@package _global_" in text
        group = [] if is_global else [path.parent.name]
        own_prefix = "" if path.parent.name == "conf" else f"{path.parent.name}."
        keys: list[str] = []
        for line in filter(None, map(_SETTING.fullmatch, text.splitlines())):
            keys = [*keys[: len(line["indent"]) // 2], line["key"]]
            name = ".".join(group + keys)
            if line["comment"] and line["default"] and name.startswith(own_prefix):
                meaning = line["comment"].replace("|", "&#124;").replace("_target_", r"\_target\_")
                rows.setdefault(name, f"| `{name}` | `{line['default'].strip()}` | {meaning} |")
    return "\n".join(["| Setting | Default | Meaning |", "|---|---|---|", *rows.values()])
