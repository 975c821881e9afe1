"""Prints the OpenAPI document."""

import sys

from asop_service.api.app import create_app
from asop_service.schema.json_writing import dump_json

if __name__ == "__main__":
    sys.stdout.buffer.write(dump_json(create_app().openapi(), indent=True) + b"\n")
