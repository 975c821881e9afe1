"""A file that is a request's body, or the one part of a form."""

import re

from fastapi import Request

from asop_service.errors import AsopError

_BOUNDARY = re.compile(r'multipart/form-data.*?boundary="?([^";]{1,70})', re.IGNORECASE)


def file_in(http: Request, body: bytes) -> bytes:
    """The file's bytes, as `curl --data-binary @FILE` or `curl -F file=@FILE` sends them."""
    boundary = _BOUNDARY.match(http.headers.get("content-type", ""))
    if boundary is None:
        return body
    parts = (b"\r\n" + body).split(b"\r\n--" + boundary[1].encode("latin-1"), 3)
    if len(parts) != 3:
        raise AsopError("invalid_value", "The form must hold one file and nothing else. Or send the file as the body.")
    return parts[1].partition(b"\r\n\r\n")[2]
