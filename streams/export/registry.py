"""A client of the two calls of Confluent's schema registry API that the export needs."""

import json
import ssl
from typing import Any
from urllib.parse import unquote, urlsplit

import urllib3

from sbuv.schemas.conventions import printable
from sbuv.streams.errors import InputError, ServiceError
from sbuv.streams.settings import Settings

_TIMEOUT_S = 15
_MEDIA_TYPE = "application/vnd.schemaregistry.v1+json"
_CHECK_URL = (
    "Check --registry: it must be the root of Confluent's API, which for Apicurio ends in "
    "/apis/ccompat/v7, or for an older one in /apis/ccompat/v6"
)
_ADVICE = {
    401: "It needs a login, or refused this one: set SBUV_REGISTRY to https://USER:PASSWORD@HOST",
    403: "This user needs permission to read and write the subject",
    409: "The subject has a schema that these rows are not compatible with: delete the subject, "
    "or use another --prefix",
    422: "It refused the schema, or is read-only",
}


class Registry:
    """The schema registry of the settings. No error shows the login in its URL."""

    def __init__(self, settings: Settings) -> None:
        if settings.registry is None:
            raise InputError("Avro rows need --registry URL; --format json needs no registry")
        try:
            parts = urlsplit(settings.registry)
        except ValueError:  # its message may quote the password
            raise InputError("setting registry is malformed; percent-encode its login") from None
        if "@" in parts.path + parts.query + parts.fragment:
            raise InputError("setting registry is malformed; percent-encode its login")
        try:
            trusted = ssl.create_default_context(cafile=settings.registry_ca_file)
        except OSError as error:
            raise InputError(f"setting registry_ca_file: {error}") from None
        login, _, host = parts.netloc.rpartition("@")
        self.url = f"{parts.scheme}://{host}{parts.path.rstrip('/')}"
        headers = urllib3.make_headers(
            basic_auth=unquote(login) or None, basic_auth_encoding="utf-8"
        )
        headers |= {"Accept": f"{_MEDIA_TYPE}, application/json", "Content-Type": _MEDIA_TYPE}
        # Without retries, urllib3 also follows no redirect, so the login goes only to this host.
        self._http = urllib3.PoolManager(
            headers=headers, timeout=_TIMEOUT_S, retries=False, ssl_context=trusted
        )

    def register(self, subject: str, schema: dict[str, Any]) -> int:
        """Return a schema's id. The registry adds it to the subject, unless it is there already."""
        path = f"subjects/{subject}/versions"
        answer = self._request("POST", path, json.dumps({"schema": json.dumps(schema)}))
        schema_id = _member(answer.data, "id")
        if answer.status != 200 or type(schema_id) is not int or not 0 <= schema_id < 2**31:
            raise self._failure(f"did not register the subject {subject}", answer)
        return schema_id

    def record_name(self, schema_id: int) -> str | None:
        """Return the name of the record that has this id, or None if there is no such record."""
        answer = self._request("GET", f"schemas/ids/{schema_id}")
        if answer.status == 404:
            return None
        if answer.status != 200 or not isinstance(text := _member(answer.data, "schema"), str):
            raise self._failure(f"did not give schema {schema_id}", answer)
        name = _member(text, "name")
        return name if isinstance(name, str) else None

    def _request(self, method: str, path: str, body: str | None = None) -> urllib3.BaseHTTPResponse:
        try:
            return self._http.request(method, f"{self.url}/{path}", body=body)
        except urllib3.exceptions.HTTPError as error:
            cause, advice = error.__cause__ or error, "Start it, or name another with --registry"
            if isinstance(error, urllib3.exceptions.SSLError):
                advice = "Check that it uses TLS, and the setting registry_ca_file"
            raise ServiceError(
                f"the schema registry at {self.url} cannot be reached: {cause}. {advice}."
            ) from None

    def _failure(self, what: str, answer: urllib3.BaseHTTPResponse) -> ServiceError:
        said = _member(answer.data, "message")
        detail = f" ({printable(said[:300])})" if isinstance(said, str) and said else ""
        advice = _ADVICE.get(answer.status, _CHECK_URL)
        if answer.status >= 500 or answer.status == 429:
            advice = "Try again, or see the registry's log"
        return ServiceError(
            f"the schema registry at {self.url} {what}: HTTP {answer.status}{detail}. {advice}."
        )


def _member(text: bytes | str, name: str) -> object:
    """Return a member of a JSON object, or None if the text is anything else."""
    try:
        return json.loads(text)[name]
    except (ValueError, LookupError, TypeError):
        return None
