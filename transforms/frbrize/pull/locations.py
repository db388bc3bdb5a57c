"""Where a source's files lie: paths and URLs, which may have wildcards and date placeholders."""

import re
from datetime import date, timedelta
from urllib.parse import urlsplit

from frbrize.errors import FrbrizeError

_SCHEMES = ("http", "https", "s3", "sftp")
_DATE = re.compile(r"(?<!\$)\{date(?::([^{}]+))?\}")
_DAY = timedelta(days=1)


def scheme(location: str) -> str:
    """Empty for a local path."""
    match = re.match(r"([A-Za-z][A-Za-z0-9+]+)://", location)
    return match[1].lower() if match else ""


def has_wildcard(location: str) -> bool:
    return bool(re.search(r"[*?\[]", location))


def is_dated(location: str) -> bool:
    return bool(_DATE.search(location))


def check_location(location: str) -> None:
    """The messages do not repeat a URL, which may hold a secret."""
    kind = scheme(location)
    if kind and kind not in _SCHEMES:
        raise FrbrizeError(f"{kind}:// is not supported; use a path, or {', '.join(f'{s}://' for s in _SCHEMES)}")
    if stray := re.search(r"(?<!\$)\{(?:%|(?i:date|day|ds|month|year|yyyy))[^{}]*\}", _DATE.sub("", location)):
        raise FrbrizeError(f"{stray[0]} is no placeholder; write {{date}}, or a format such as {{date:%Y%m%d}}")
    if any(match[1] and "%" not in match[1] for match in _DATE.finditer(location)):
        raise FrbrizeError("the format of a date is written with % codes, such as {date:%Y%m%d}")
    if kind:
        try:
            parts = urlsplit(location)
            host, _ = parts.hostname, parts.port
        except ValueError:
            host = None
        if not host:
            raise FrbrizeError("the URL has no valid host and port")
        if parts.password or (parts.username and kind != "sftp"):
            raise FrbrizeError("credentials do not go in a URL; use 'user' and 'password_env' in the TOML file")


def check_web_address(address: str) -> None:
    if scheme(address) not in ("http", "https"):
        raise FrbrizeError("the URL must begin with http:// or https://")
    check_location(address)


def on_days(location: str, first: date, last: date) -> dict[str, date]:
    """What the location is called on those days, each name with the last day that it stands for."""

    def name(day: date) -> str:
        return _DATE.sub(lambda match: day.strftime(match[1] or "%Y-%m-%d"), location)

    names = {name(day): day for day in (first + _DAY * number for number in range((last - first).days + 1))}
    for day in (last + _DAY * number for number in range(1, 367)):
        if not names or name(day) != name(last):
            break
        names[name(last)] = day
    return names
