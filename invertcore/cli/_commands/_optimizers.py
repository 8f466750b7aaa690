"""``invertcore optimizers``."""

import json
from typing import Annotated, Any

import typer

from invertcore.cli._terminal import INVERT, Json, print_table

PANEL = INVERT

_LIMITS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def _allowed(schema: dict[str, Any]) -> str:
    """The values that a JSON schema accepts, in a few words."""
    if "anyOf" in schema:
        return " or ".join(_allowed(one) for one in schema["anyOf"] if one.get("type") != "null")
    if "enum" in schema:
        return ", ".join(map(json.dumps, schema["enum"]))
    if schema.get("type") == "array":
        return f"list of {_allowed(schema.get('items', {}))}"
    limits = [f"{sign} {schema[key]:.7g}" for key, sign in _LIMITS.items() if key in schema]
    return f"{schema.get('type', 'any')} {', '.join(limits)}".strip()


def _describe(method: Any) -> dict[str, Any]:
    from pydantic import TypeAdapter
    from pydantic.errors import PydanticUserError
    from pydantic_core import to_json

    from invertcore.contract._hooks import summary
    from invertcore.runs._polish import options_of

    options = {}
    for name, field in options_of(method).model_fields.items():
        try:
            allowed = _allowed(TypeAdapter(field.rebuild_annotation()).json_schema())
        except PydanticUserError:  # a type of the plugin's own, which has no schema
            allowed = "any"
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        options[name] = {
            "default": json.loads(to_json(default, inf_nan_mode="null", fallback=str)),
            "allowed": allowed,
            "description": field.description or "",
        }
    return {
        "name": method.name,
        "kind": method.kind,
        "budget": method.budget,
        "description": summary(method.search),
        "options": options,
    }


def _print_options(method: dict[str, Any]) -> None:
    print(f"{method['name']}: {method['description']}")
    print(f"Kind: {method['kind']}. Default budget: {method['budget']} evaluations.\n")
    rows = [
        (
            name,
            "unset" if option["default"] is None else json.dumps(option["default"]),
            option["allowed"],
            option["description"],
        )
        for name, option in method["options"].items()
    ]
    if rows:
        print_table(("option", "default", "allowed", "meaning"), rows)
        print("\nSet them in the job's [optimizer] table, beside its name.")
    else:
        print("It has no options.")


def command(
    name: Annotated[str | None, typer.Argument(help="Explain this optimizer's options.")] = None,
    as_json: Json = False,
) -> None:
    """List the installed optimizers and their options."""
    from invertcore.contract._hooks import Optimizer
    from invertcore.contract._registry import find, installed

    if name is None:
        methods = [_describe(method) for _, method in sorted(installed(Optimizer).items())]
    else:
        methods = [_describe(find(Optimizer, name, "optimizers"))]
    if as_json:
        print(json.dumps({"optimizers": methods}, indent=2))
    elif name is None:
        rows = [(m["name"], m["kind"], m["description"], ", ".join(m["options"])) for m in methods]
        print_table(("name", "kind", "method", "options"), rows)
        print("\n`invertcore optimizers NAME` explains the options.")
    else:
        _print_options(methods[0])
