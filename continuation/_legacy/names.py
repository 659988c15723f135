"""Let a model's own names come before those that PyDSTool reserves.

PyDSTool reserves whatever is in `math` and `random`, and those modules have grown: a parameter `tau` or `dist` was
legal when most scripts were written. It also reads the name `e1` as the constant e followed by a 1.
"""

import math
import re
from types import ModuleType
from typing import Any

LIKE_AN_EXPONENT = re.compile(r"[eE]\d")


def free_names(module: ModuleType) -> None:
    """If this is the module that checks and translates formulas, wrap the two methods that do so."""
    if module.__name__ != "PyDSTool.FuncSpec":
        return
    validate, translate = module.FuncSpec.validateDef, module.FuncSpec.processTokens

    def validate_definition(spec: Any, *declared: list[str]) -> None:
        # The letter e stays reserved, because numbers are spelt with it.
        own = {name for names in declared for name in names} - {"e"}
        spec._protected_mathnames = [name for name in spec._protected_mathnames if name not in own]
        spec._protected_randomnames = [name for name in spec._protected_randomnames if name not in own]
        validate(spec, *declared)

    def process_tokens(spec: Any, names: list[str], tokens: list[str], text: str, *args: Any, **kwargs: Any) -> Any:
        if any(map(LIKE_AN_EXPONENT.match, tokens)):
            letters = {"e", "E"} - {*spec.vars, *spec.pars}
            tokens = [token for token in tokens if token not in letters]
            text = re.sub(r"(?<![\w.])(\d+\.?\d*|\.\d+)[eE](?=\d)", r"\1e+", text)
            text = re.sub(r"(?<![\w.])[eE](?!\w)", lambda e: repr(math.e) if e[0] in letters else e[0], text)
        return translate(spec, names, tokens, text, *args, **kwargs)

    module.FuncSpec.validateDef, module.FuncSpec.processTokens = validate_definition, process_tokens
