"""Compute the connected bifurcation diagram through the model's initial state: equilibria, limit cycles, their
stability and their special points. With a second --vary, follow those points as curves in both parameters.

Ctrl-C stops the computation, and shows and saves what has been found.
"""

import argparse
from pathlib import Path
from typing import Any

import continuation as ct
from continuation._errors import InputError
from continuation.cli import common
from continuation.views import records, text

EXAMPLES = """\
  continuation diagram group-defence --vary delta1=0.1:1 --out results
  continuation diagram my-model.toml --vary a=-1:2 --set b=3 --start x=0.5 --at 1.5
  continuation diagram my-model.ode --vary a=0:3 --vary b=0:2 --no-cycles
  continuation diagram results/diagram.npz --resume 0 --vary b=0:2
"""

# An option that is not given keeps the library's default.
PASSED_ON = ("solver", "cycles", "search", "from_simulation", "doublings", "max_steps")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser, also="; with --resume, a saved result")
    common.add_vary(parser, "the parameter to vary, and its range; give it twice for two parameters")
    add = parser.add_argument
    add("--solver", metavar="NAME", help="native (the default), pycont or auto")
    add("--no-cycles", dest="cycles", action="store_false", default=None, help="leave out the limit cycles")
    add("--search", action="store_true", default=None, help="also follow equilibria found from many starts")
    add("--from-simulation", action="store_true", default=None, help="also start where a simulation settles")
    add("--doublings", type=int, metavar="N", help="follow N period doublings in a row (3, to period 8, by default)")
    add("--max-steps", type=int, metavar="N", help="the budget of steps in each direction of each branch")
    common.add_repeatable(parser, "--solver-option", "NAME=VALUE", "set one of the solver's own constants")
    common.add_repeatable(parser, "--at", "VALUE", "list the equilibria and cycles at this value of the parameter")
    add("--resume", type=int, metavar="POINT", help="go on from the point of this number in a saved result")
    add("--out", metavar="DIR", help="write the result file, figures, tables and an interactive page there")


def run(args: argparse.Namespace) -> int:
    vary = common.ranges(args, required=args.resume is None)
    at = [common.number(value, "--at") for value in args.at]
    options: dict[str, Any] = {name: getattr(args, name) for name in PASSED_ON if getattr(args, name) is not None}
    if args.solver_option:
        options["solver_options"] = common.settings(args.solver_option, "--solver-option")
    saved = _saved(args)
    model = None if saved else common.load_model(args)
    _check_within(at, vary or (saved.vary if saved else {}))
    folder = common.out_folder(args.out)
    if saved and folder and (folder / "diagram.npz").resolve() == Path(args.model).expanduser().resolve():
        raise InputError(f"--out {args.out} would replace the result that is being resumed. Choose another folder.")

    if saved:
        diagram = saved.resume(saved.points[args.resume], vary or None, **options)
    else:
        diagram = ct.diagram(model, vary, **options)
    written = diagram.export(folder) if folder else []

    interrupted = any(end.reason == "interrupted" for branch in diagram.branches for end in branch.ends)
    data, report = records.diagram_record(diagram), text.summary(diagram)
    for value in [] if interrupted else at:
        found = diagram.at(value)
        data.setdefault("at", []).append({"value": value, "solutions": list(map(records.point_record, found))})
        report += f"\n\nAt {text.values({next(iter(diagram.vary)): value})}:\n"
        report += text.solutions(found) if found else "no branch of this diagram."
    common.show(args, data, report, written)
    return common.INTERRUPTED if interrupted else common.DONE


def _saved(args: argparse.Namespace) -> "ct.Diagram | None":
    if args.resume is None:
        if args.model.lower().endswith(".npz"):
            raise InputError(
                f"{args.model} is a saved result. Go on from one of its points with --resume POINT, "
                "or redraw it with 'continuation plot'."
            )
        return None
    if args.set or args.start:
        raise InputError(
            "--resume takes the parameters and the state from the saved point. Leave out --set and --start."
        )
    saved = ct.read(args.model)
    if not 0 <= args.resume < len(saved.points):
        choices = f"Its points are\n{text.table(*text.point_rows(saved))}" if saved.points else "It has no points."
        raise InputError(f"{args.model} has no point {args.resume}. {choices}")
    return saved


def _check_within(values: list[float], vary: dict[str, tuple[float, float]]) -> None:
    name, (low, high) = next(iter(vary.items()))
    for value in values:
        if low < high and not low <= value <= high:
            raise InputError(f"--at {value:g} lies outside the range of {name}, {low:g} to {high:g}.")
