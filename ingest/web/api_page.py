"""The API's own description as a page to read, with links that answer for this office."""

from typing import Any

from fastapi import APIRouter, Request, Response

from ingest.exports import TABLES
from ingest.store.calendar import season_name
from ingest.web.pages import StoreDep, render

Schema = dict[str, Any]

router = APIRouter(include_in_schema=False)

_ERRORS = ("HTTPValidationError", "ValidationError")
_WORDS = {"string": "text", "integer": "whole number", "boolean": "true or false"}


@router.get("/api")
@router.get("/api/v1")
def api_page(request: Request, store: StoreDep) -> Response:
    described: Schema = request.app.openapi()
    latest = next(iter(reversed(store.sites())), None)
    known = {"site": latest.name, "season": season_name(store, latest)} if latest else {}
    calls = [
        {
            "path": path,
            "about": call.get("description", ""),
            "asks": [(p["name"], _kind(p["schema"])) for p in _in_query(call)],
            "gives": _kind(call["responses"]["200"]["content"]["application/json"]["schema"]),
            "example": _filled(path, known | {"table": "nights"}),
        }
        for path, methods in described["paths"].items()
        for call in methods.values()
    ]
    answers = {
        name: [
            (key, _kind(field), field.get("description", ""))
            for key, field in schema.get("properties", {}).items()
        ]
        for name, schema in described["components"]["schemas"].items()
        if name not in _ERRORS
    }
    return render(request, "api.html", calls=calls, answers=answers, tables=TABLES.values())


def _in_query(call: Schema) -> list[Schema]:
    return [parameter for parameter in call.get("parameters", ()) if parameter["in"] == "query"]


def _filled(path: str, known: dict[str, str]) -> str | None:
    try:
        return path.format_map(known)
    except KeyError:  # an office with no season yet
        return None


def _kind(schema: Schema) -> str:
    if "$ref" in schema:
        return str(schema["$ref"]).rpartition("/")[2]
    if "anyOf" in schema:
        return " or ".join(map(_kind, schema["anyOf"]))
    if "items" in schema:
        return f"list of {_kind(schema['items'])}"
    if "enum" in schema:
        return " or ".join(f'"{value}"' for value in schema["enum"])
    kind = str(schema.get("format") or schema.get("type", "any"))
    default = f", {schema['default']} unless given" if "default" in schema else ""
    return _WORDS.get(kind, kind) + default
