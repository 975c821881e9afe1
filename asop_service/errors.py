"""How the package reports trouble: an error stops the job, a notice travels with its result."""

from dataclasses import dataclass


class AsopError(ValueError):
    """Input that is wrong or cannot be computed.

    `code` is stable and meant for programs. `detail` names the cause and the remedy. `pointer` is the
    JSON pointer of the request field at fault, where there is one.
    """

    def __init__(self, code: str, detail: str, pointer: str | None = None) -> None:
        super().__init__(code, detail, pointer)
        self.code = code
        self.detail = detail
        self.pointer = pointer

    def __str__(self) -> str:
        return self.detail


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning: the result stands, but something was assumed or fell short."""

    code: str
    detail: str
