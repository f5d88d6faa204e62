"""Finds models, methods and input kinds by name."""

import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pydantic import ValidationError

from scnd_lib import models as models_package
from scnd_lib.findings import BadInput, Finding, did_you_mean, from_pydantic
from scnd_lib.model import Format, Generator, Method, Model, Parameters

DEFAULT_MODEL = "flow"
DEFAULT_METHOD = "auto"


@cache
def models() -> dict[str, Model[Any, Any]]:
    packages = [info.name for info in pkgutil.iter_modules(models_package.__path__) if info.ispkg]
    found = [importlib.import_module(f"{models_package.__name__}.{name}").MODEL for name in packages]
    return {model.name: model for model in found}


def get_model(name: str, file: str = "") -> Model[Any, Any]:
    if name not in models():
        message = f"unknown model{did_you_mean(name, models())}"
        raise BadInput(Finding(message, file, value=name, expected=f"one of {', '.join(models())}"))
    return models()[name]


def generators() -> dict[str, Generator]:
    return {generator.kind: generator for model in models().values() for generator in model.generators}


def formats() -> dict[str, Format]:
    return {entry.kind: entry for model in models().values() for entry in model.formats}


def split_options(text: str) -> tuple[str, dict[str, str]]:
    """Splits `what,key=value,…`. A comma with no `=` after it is part of `what`, as in a file name."""
    parts = text.split(",")
    options = {}
    while len(parts) > 1 and "=" in parts[-1] and "/" not in parts[-1]:
        key, _, value = parts.pop().partition("=")
        options[key.strip()] = value.strip()
    return ",".join(parts), dict(reversed(options.items()))


@dataclass(frozen=True)
class MethodChoice:
    """A method as a user asked for it. `label` tells apart two settings of one method in a run."""

    name: str = DEFAULT_METHOD
    parameters: Mapping[str, Any] = field(default_factory=dict)
    label: str = ""

    @classmethod
    def parse(cls, text: str) -> "MethodChoice":
        """Reads `name[,parameter=value…]`."""
        name, options = split_options(text)
        label = options.pop("label", "")
        return cls(name.strip(), options, label)

    @property
    def title(self) -> str:
        return self.label or self.name

    def resolve(self, model: Model[Any, Any]) -> tuple[Method[Any], Parameters]:
        methods = {method.name: method for method in model.methods}
        if self.name not in methods:
            message = f"the {model.name} model has no such method{did_you_mean(self.name, methods)}"
            raise BadInput(Finding(message, value=self.name, expected=f"one of {', '.join(methods)}"))
        method = methods[self.name]
        try:
            return method, method.parameters(**self.parameters)
        except ValidationError as error:
            known = method.parameters.model_fields
            raise BadInput(from_pydantic(error, f"method {self.name}", known)) from None
