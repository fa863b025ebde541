"""`rtlab cache`."""

import re

from rtlab import console
from rtlab.cache import SECTIONS
from rtlab.errors import UserError
from rtlab.files import absolute, remove


def cache(names: list[str], cache_dir: str) -> None:
    if names not in ([], ["show"], ["clear"]):
        raise UserError(
            f"`rtlab cache {' '.join(names)}` is unknown. Use `rtlab cache` or `rtlab cache clear`."
        )
    root = absolute(cache_dir)
    # Only entries under rtlab's own hashed names count, in case cache_dir is a folder that holds other things.
    entries = {
        name: [p for p in (root / name).glob("*") if re.search(r"[0-9a-f]{20}", p.name)]
        for name in SECTIONS
    }
    sizes = {
        name: sum(
            file.stat().st_size
            for path in paths
            for file in (path, *path.rglob("*"))
            if file.is_file()
        )
        / 1e6
        for name, paths in entries.items()
    }
    if names == ["clear"]:
        for path in (path for paths in entries.values() for path in paths):
            remove(path)
        console.say(
            f"Cleared {sum(sizes.values()):,.1f} MB from {root}. Runs and models are untouched."
        )
        return
    rows = [
        [name, sum(p.suffix != ".lock" for p in entries[name]), f"{size:,.1f}"]
        for name, size in sizes.items()
    ]
    console.table(["section", "entries", "MB"], rows)
    console.say(f"{root} holds {sum(sizes.values()):,.1f} MB. `rtlab cache clear` removes it all.")
