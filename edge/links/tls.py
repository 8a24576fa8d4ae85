"""TLS contexts from the files that a configuration names."""

import ssl
from functools import lru_cache
from pathlib import Path

from edge.errors import InputError


def client_context(
    ca_file: Path | None, cert_file: Path | None = None, key_file: Path | None = None
) -> ssl.SSLContext:
    """Verifies the server against `ca_file`, or with none against the system's authorities."""
    files = (ca_file, cert_file, key_file)
    return _client_context(*files, tuple(path.stat().st_mtime_ns for path in files if path and path.exists()))


@lru_cache(maxsize=8)
def _client_context(
    ca_file: Path | None, cert_file: Path | None, key_file: Path | None, _changed_ns: tuple[int, ...]
) -> ssl.SSLContext:
    """Cached until a file is renewed: the system's authorities are too slow to load at every reconnection."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"cannot use ca_file {ca_file}: {_why(error)}") from None
    if cert_file:
        _identify(context, cert_file, key_file)
    return context


def server_context(cert_file: Path, key_file: Path | None) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    _identify(context, cert_file, key_file)
    return context


def _identify(context: ssl.SSLContext, cert_file: Path, key_file: Path | None) -> None:
    try:
        # With no password given, OpenSSL would stop to ask for one on the terminal.
        context.load_cert_chain(cert_file, key_file, password="")
    except OSError as error:
        raise InputError(f"cannot use cert_file {cert_file} with its key_file: {_why(error)}") from None


def _why(error: OSError) -> str:
    return "expected PEM with no passphrase" if isinstance(error, ssl.SSLError) else str(error.strerror)
