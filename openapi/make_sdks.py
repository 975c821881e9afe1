"""Generates and packs the clients: `python openapi/make_sdks.py FOLDER [python] [typescript]`."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
Json = dict[str, Any]

_NAMES = {"to": "ElementType", "types": "ObservationType", "observations": "Observation", "orbits": "Orbit"}


def _parts(schema: Json) -> Iterator[Json]:
    yield schema
    for inner in [*schema.get("anyOf", ()), *([schema["items"]] if "items" in schema else [])]:
        yield from _parts(inner)


def _fields(spec: Json) -> Iterator[tuple[str, str, Json]]:
    for model, schema in list(spec["components"]["schemas"].items()):
        for name, field in schema.get("properties", {}).items():
            yield model, name, field


def name_choices(spec: Json) -> None:
    """Give each enumeration and tagged union one name, from its field: `Frame`, not `BatchRequestFrameType0`."""
    found = [
        (json.dumps(part.get("enum") or part["discriminator"]), model, field, part)
        for model, field, schema in _fields(spec)
        for part in _parts(schema)
        if "enum" in part or "discriminator" in part
    ]
    uses, names, schemas = Counter(key for key, *_ in found), dict[str, str](), spec["components"]["schemas"]
    for key, model, field, part in sorted(found, key=lambda each: -uses[each[0]]):
        definition = {word: part.pop(word) for word in ("type", "enum", "oneOf", "discriminator") if word in part}
        if key not in names:
            name = _NAMES.get(field) or field.title().replace("_", "")
            names[key] = model + name if name in schemas else name
            schemas[names[key]] = definition
        part["$ref"] = f"#/components/schemas/{names[key]}"


def _run(*command: str | Path, folder: Path) -> None:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, check=True)


def make_python(spec: Json, out: Path) -> None:
    """The generator sends every default as if the caller had chosen it, and reads only JSON, so it is shown neither."""
    for _, _, field in _fields(spec):
        if (default := field.pop("default", None)) is not None and "const" not in field:
            field["description"] = f"{field.get('description', '')} By default {json.dumps(default)}."
    for methods in spec["paths"].values():
        for operation in methods.values():
            operation.pop("security", None)  # a key is optional, so either kind of client will do
            operation["parameters"] = [each for each in operation.get("parameters", ()) if each["name"] != "format"]
    with tempfile.TemporaryDirectory() as scratch:
        (source := Path(scratch) / "openapi.json").write_text(json.dumps(spec))
        options = "--config", HERE / "python.yaml", "--meta", "pdm", "--fail-on-warning", "--output-path", "python"
        _run("openapi-python-client", "generate", "--path", source, *options, folder=out)
    _run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", "dist", "./python", folder=out)


def make_typescript(spec: Json, out: Path) -> None:
    """The package has no dependencies: it runs on `fetch`."""
    folder = shutil.copytree(HERE / "typescript", out / "typescript")
    package = json.loads((folder / "package.json").read_text()) | {"version": spec["info"]["version"]}
    (folder / "package.json").write_text(json.dumps(package, indent=2))
    (folder / "openapi.json").write_text(json.dumps(spec))
    _run("npm", "install", "--no-audit", "--no-fund", "--ignore-scripts", "--loglevel=error", folder=folder)
    _run("npm", "run", "--silent", "build", folder=folder)
    _run("npm", "pack", "--silent", "--pack-destination", out / "dist", folder=folder)


def main(folder: str, *languages: str) -> None:
    makers, out = {"python": make_python, "typescript": make_typescript}, Path(folder).resolve()
    (out / "dist").mkdir(parents=True, exist_ok=True)
    for language in languages or makers:
        make, spec = makers[language], json.loads((HERE / "openapi.json").read_text(encoding="utf-8"))
        shutil.rmtree(out / language, ignore_errors=True)
        name_choices(spec)
        make(spec, out)


if __name__ == "__main__":
    main(*sys.argv[1:])
