"""Let a model's own names come before those that PyDSTool reserves.

PyDSTool reserves whatever is in `math` and `random`, and those modules have grown: a parameter `tau` or `dist` was
legal when most scripts were written. It reads the name `e1` as the constant e followed by a 1. And it takes `E`, `Beta`
or `K1` for a symbolic function and puts it in lower case, which silently makes one parameter of `K1` and `k1`.
"""

import math
import re
from decimal import Decimal
from types import ModuleType
from typing import Any

LIKE_AN_EXPONENT = re.compile(r"[eE]\d")
WITH_EXPONENT = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)[eE][-+]?\d{1,3}\b")


def free_names(module: ModuleType) -> None:
    if module.__name__ == "PyDSTool.FuncSpec":
        _free_in_formulas(module)
    elif module.__name__ == "PyDSTool.Generator.baseclasses":
        _keep_capitals(module)


def _free_in_formulas(module: Any) -> None:
    validate, translate = module.FuncSpec.validateDef, module.FuncSpec.processTokens

    def validate_definition(spec: Any, *declared: list[str]) -> None:
        own = {name for names in declared for name in names}
        spec._protected_mathnames = [name for name in spec._protected_mathnames if name not in own]
        spec._protected_randomnames = [name for name in spec._protected_randomnames if name not in own]
        validate(spec, *declared)

    def process_tokens(spec: Any, names: list[str], tokens: list[str], text: str, *args: Any, **kwargs: Any) -> Any:
        letters = {"e", "E"} - {*spec.vars, *spec.pars, *spec.auxvars}
        if len(letters) < 2 or any(map(LIKE_AN_EXPONENT.match, tokens)):
            tokens = [token for token in tokens if token not in letters]
            text = WITH_EXPONENT.sub(lambda number: _positional(number[0]), text)
            text = re.sub(r"(?<![\w.])[eE](?!\w)", lambda e: repr(math.e) if e[0] in letters else e[0], text)
        return translate(spec, names, tokens, text, *args, **kwargs)

    module.FuncSpec.validateDef, module.FuncSpec.processTokens = validate_definition, process_tokens
    module.alphabet_chars_RE = re.compile(r"[^\W\d_]")  # a name may start with a Greek letter


def _positional(number: str) -> str:
    text = format(Decimal(number), "f")
    return text if "." in text else f"{text}.0"


def _keep_capitals(module: Any) -> None:
    construct = module.Generator.__init__

    def with_own_names(generator: Any, kw: Any) -> None:
        construct(generator, kw)
        given = dict(kw)
        own = {str(name) for table in ("pars", "varspecs", "inputs") for name in given.get(table) or ()}
        own |= {str(name) for name in module.ensureStrArgDict(given.get("fnspecs") or {})}
        own |= {f"{name.partition('[')[0]}{k}" for name in own if "[" in name for k in (0, 1)}  # from a `for` macro
        renames = generator._FScompatibleNames.lookupDict
        kept = {old: new for old, new in renames.items() if not (old in own and old in module.mathNameMap)}
        generator._FScompatibleNames = module.symbolMapClass(kept)

    module.Generator.__init__ = with_own_names
