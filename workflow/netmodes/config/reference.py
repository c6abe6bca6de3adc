"""Write ``config/README.md`` from the models: ``make docs``."""

import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from netmodes.config.load import block_of

INTRODUCTION = """\
# Configuration

A study needs only `study`, `conditions` and `epochs`. Frequencies and windows default to those of
each analysis's paper. Cleaning, the choice of rank and the tests have defaults of our own:
[the method](../docs/method.md#departures-from-the-paper) and each analysis's page say where.

```yaml
study: {root: data/bids, task: fist, datatype: eeg}
conditions:
  - {name: fist, where: {trial_type: [T1, T2]}}
epochs: {tmin: -1.2, tmax: 2.4}
```

Relative paths count from the working directory. A lone value stands for a list of one. Labels
such as `010` stay text, and an unknown key is an error.

| File here | Holds |
|---|---|
| `config.yaml` | The demo. It is loaded only when you name no config file |
| `motor`, `2back` | The task paper's two HCP studies |
| `<analysis>` | The settings of a further analysis's paper. `states` has no paper |
| `demo_<analysis>` | A simulated study with known truth for each further analysis |

`netmodes init PATH --preset motor` copies a preset with your path in it, and
`netmodes run --configfile demo_<analysis>` runs a demo by name.

This page is generated from the config's models by `make docs`.
"""


def blocks(
    model: type[BaseModel], prefix: str = "", about: str = ""
) -> Iterator[tuple[str, str, type[BaseModel]]]:
    """Every block, with its dotted prefix and its description."""
    yield prefix, about, model
    for name, field in model.model_fields.items():
        if inner := block_of(field.annotation):
            yield from blocks(inner, f"{prefix}{name}.", field.description or "")


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for each in get_args(annotation) for choice in _choices(each)]


def _row(name: str, field: FieldInfo) -> str:
    value = float(f"{field.default:.4g}") if isinstance(field.default, float) else field.default
    default = "required" if field.is_required() else "`" + json.dumps(value).replace('"', "") + "`"
    choices = _choices(field.annotation)
    among = f" Choices: {', '.join(f'`{each}`' for each in choices)}." if len(choices) > 1 else ""
    return f"| `{name}` | {default} | {field.description}{among} |"


def reference(config: type[BaseModel]) -> str:
    """Return the page, which has a table of keys for each block."""
    lines = [INTRODUCTION]
    for prefix, about, model in blocks(config):
        lines += [f"## `{prefix[:-1]}`", "", about] if prefix else ["## Top level"]
        lines += ["", "| Key | Default | Meaning |", "|---|---|---|"]
        lines += [
            _row(prefix + name, field)
            for name, field in model.model_fields.items()
            if not block_of(field.annotation)
        ]
        lines.append("")
    return "\n".join(lines)
