"""Where the MLflow store is, whether it answers, and why not. MLflow is not imported for this."""

import errno
import os
import re
import urllib.error
import urllib.request
from pathlib import Path
from urllib.parse import unquote, urlsplit

from rtlab.errors import UserError, one_line
from rtlab.runtime.files import absolute

_SQLITE = "sqlite:///"
_DATABASE_SUFFIXES = (".db", ".sqlite", ".sqlite3")
_USER_AND_PASSWORD = re.compile(r"(?<=://)(?P<user>[^/:@\s]*):[^/@\s]*@")
_HEALTH_TIMEOUT_S = 4
_HOST_REFUSED = "Invalid Host header"  # in a server's answer to a name that it does not know
_LOGIN_REFUSED = "error code 401"
_MOST_QUOTED_CHARACTERS = 300  # an error may hold a whole query, or a cluster's log

_DAMAGED = (
    "is damaged, or is no SQLite database. Restore it from a copy, or move it away to begin a new "
    "one. Run folders do not depend on it."
)
_UNWRITABLE = "cannot be written. Check the permissions of the file and of its folder."
# By the start of SQLite's name for an error.
_FILE_FAULTS = {
    "SQLITE_FULL": "is on a disk that is full. Free some space, or move tracking.uri to another.",
    "SQLITE_IOERR": "is on a disk that fails, or whose quota is used up.",
    "SQLITE_CORRUPT": _DAMAGED,
    "SQLITE_NOTADB": _DAMAGED,
    "SQLITE_READONLY": _UNWRITABLE,
    "SQLITE_CANTOPEN": _UNWRITABLE,
    "SQLITE_BUSY": "is locked by another program. Close that, and run again.",
}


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
        return with_database(uri, absolute(database))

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


def with_database(uri: str, database: Path) -> str:
    """A SQLite address with another file, and the same options."""
    _, question_mark, options = uri.partition("?")
    return _sqlite_uri(database) + question_mark + options


def _sqlite_uri(database: Path) -> str:
    """Only the two signs that SQLAlchemy would misread are escaped, so that it stays legible."""
    return _SQLITE + str(database).replace("%", "%25").replace("?", "%3F")


def without_password(text: str) -> str:
    """The text with every "://user:password@" turned into "://user:***@"."""
    return _USER_AND_PASSWORD.sub(r"\g<user>:***@", text)


def quoted_error(error: BaseException) -> str:
    """A library's error in one short line. It is cut last, since half an address is not masked."""
    return without_password(one_line(error))[:_MOST_QUOTED_CHARACTERS]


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


def failure_in_words(uri: str, error: Exception) -> str:
    """What a store's error means, and what to do about it."""
    shown_uri = without_password(uri)
    if _HOST_REFUSED in str(error):
        host = _host_and_port(uri)
        return (
            f"The MLflow server {shown_uri} does not accept that name for itself (403). "
            f"Start it with --allowed-hosts {host}, or reach it through an SSH tunnel."
        )
    if _LOGIN_REFUSED in str(error):
        return (
            f"The MLflow server {shown_uri} needs a login, or refused this one (401). "
            "Set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD."
        )
    fault = _fault_of_file(error)
    if fault:
        return f"The MLflow store {shown_uri} {fault}"
    return f"The MLflow store {shown_uri} failed: {quoted_error(error)}\nCheck tracking.uri."


def _fault_of_file(error: BaseException | None) -> str | None:
    """What is wrong with the database's file or its disk, if an error or its causes say that."""
    while error is not None:
        code = getattr(error, "sqlite_errorname", "")
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            code = "SQLITE_FULL"
        for prefix, fault in _FILE_FAULTS.items():
            if code.startswith(prefix):
                return fault
        error = error.__cause__ or error.__context__
    return None


def _host_and_port(uri: str) -> str:
    return urlsplit(uri).netloc.split("@")[-1]


def _health_url(uri: str) -> str:
    """The server's page /health, without the user and password, which urllib cannot read."""
    parts = urlsplit(uri)
    path = parts.path.rstrip("/") + "/health"
    return parts._replace(netloc=_host_and_port(uri), path=path).geturl()
