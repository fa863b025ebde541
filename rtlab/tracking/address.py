"""Where the MLflow store is, and whether its server answers. MLflow is not imported for this."""

import os
import re
import urllib.error
import urllib.request
from pathlib import Path
from urllib.parse import unquote, urlsplit

from rtlab.errors import UserError
from rtlab.files import absolute

_SQLITE = "sqlite:///"
_DATABASE_SUFFIXES = (".db", ".sqlite", ".sqlite3")
_USER_AND_PASSWORD = re.compile(r"(?<=://)(?P<user>[^/:@\s]*):[^/@\s]*@")
_HEALTH_TIMEOUT_S = 4


def resolve_uri(uri: str | None) -> str:
    """The store's URI: the setting, or else MLFLOW_TRACKING_URI, or else mlflow.db here.

    The path of a database is made absolute. After "sqlite:///" it is read as in any address, with
    `%20` for a space and options after `?`. Without that prefix it is a plain path.
    """
    uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or "mlflow.db"
    is_bare_path = "://" not in uri and uri != "databricks"
    if is_bare_path and uri.endswith(_DATABASE_SUFFIXES):
        return _sqlite_uri(absolute(uri))

    database = database_of(uri)
    if database is not None:
        _, question_mark, options = uri.partition("?")
        return _sqlite_uri(absolute(database)) + question_mark + options

    if uri.startswith("file:") or is_bare_path:
        raise UserError(
            f"tracking.uri (or MLFLOW_TRACKING_URI) is {uri}, "
            "but MLflow no longer tracks into a folder. "
            "Give a database, such as sqlite:///mlflow.db, or a server, such as http://HOST:5000."
        )
    return uri


def database_of(uri: str) -> Path | None:
    """The file of a SQLite store, or None for any other store."""
    if not uri.startswith(_SQLITE):
        return None
    path = unquote(uri.removeprefix(_SQLITE).partition("?")[0])
    if path in ("", ":memory:") or path.startswith("file:"):
        raise UserError(
            f"tracking.uri (or MLFLOW_TRACKING_URI) is {uri}, but a file's path must follow "
            f"{_SQLITE}, as in sqlite:///mlflow.db."
        )
    return Path(path)


def _sqlite_uri(database: Path) -> str:
    """Only the two signs that SQLAlchemy would misread are escaped, so that it stays legible."""
    return _SQLITE + str(database).replace("%", "%25").replace("?", "%3F")


def without_password(text: str) -> str:
    """The text with every "://user:password@" turned into "://user:***@"."""
    return _USER_AND_PASSWORD.sub(r"\g<user>:***@", text)


def check_server(uri: str) -> None:
    """Refuse within seconds a tracking server that does not answer."""
    try:
        urllib.request.urlopen(_health_url(uri), timeout=_HEALTH_TIMEOUT_S).close()
    except urllib.error.HTTPError:
        return  # it answers; whether it lets us in is for MLflow's client to find
    except (OSError, ValueError) as error:
        if "SSL" in str(error):
            return  # certificates, too, are the client's matter
        reason = getattr(error, "reason", error)
        raise UserError(
            f"The tracking server {without_password(uri)} does not answer ({reason}). "
            "Start it, or track here with tracking.uri=sqlite:///mlflow.db."
        ) from None


def _health_url(uri: str) -> str:
    """The server's page /health, without the user and password, which urllib cannot read."""
    parts = urlsplit(uri)
    host_and_port = parts.netloc.split("@")[-1]
    path = parts.path.rstrip("/") + "/health"
    return parts._replace(netloc=host_and_port, path=path).geturl()
