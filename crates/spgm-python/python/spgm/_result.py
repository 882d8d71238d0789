"""The result of `minimize`."""

from typing import Any

from scipy.optimize import OptimizeResult

from ._model import Model


class Result(OptimizeResult):  # type: ignore[misc]
    """An `OptimizeResult` whose `model` can be looked up like a key, but is not listed among them.

    lmfit copies every listed key onto an object of its own, which has another `model`.
    """

    @classmethod
    def of(cls, model: Model, **fields: Any) -> "Result":
        result = cls(fields)
        object.__setattr__(result, "_unlisted", {"model": model})
        return result

    def __missing__(self, key: str) -> Any:
        return vars(self).get("_unlisted", {})[key]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or key in vars(self).get("_unlisted", {})

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def pop(self, key: str, *default: Any) -> Any:
        unlisted = vars(self).get("_unlisted", {})
        return super().pop(key, *([unlisted.pop(key)] if key in unlisted else default))

    def __delitem__(self, key: str) -> None:
        self.pop(key)

    def __getstate__(self) -> dict[str, Any]:
        """A copy gets a table of its own, since `pop` changes it."""
        return {"_unlisted": dict(vars(self).get("_unlisted", {}))}
