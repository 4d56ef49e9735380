"""The public interface is a promise, and `public_api.txt` is its record.

After an addition, run ``python tests/test_public_api.py``. That extends the record, and
refuses to take anything out of it.
"""

import ast
import importlib
import inspect
import pkgutil
import re
from enum import Enum, IntEnum
from functools import cached_property
from pathlib import Path

import click
import pytest
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.metaestimators import available_if

import skhydro
from skhydro.cli._commands import skhydro as commands

RECORD = Path(__file__).with_name("public_api.txt")
HEADER = "# What users may rely on. Extend it with: python tests/test_public_api.py\n"
Parameter = inspect.Parameter
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


# The interface, as a dict of name to description.


def public_modules():
    names = [module.name for module in pkgutil.iter_modules(skhydro.__path__)]
    return [importlib.import_module(f"skhydro.{n}") for n in names if n[0] != "_"]


def describe_package():
    found, homes = {}, {}
    for module in public_modules():
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            homes[item] = path
            if inspect.isclass(item):
                found |= describe_class(path, item)
            else:
                found[path] = describe_signature(item)
    for name in skhydro.__all__:
        found[f"skhydro.{name}"] = f"same as {homes[getattr(skhydro, name)]}"
    return found | describe_command("$ skhydro", commands)


def describe_signature(function, skip=0):
    parameters = list(inspect.signature(function).parameters.values())[skip:]
    bare = [p.replace(annotation=Parameter.empty) for p in parameters]
    # A dataclass prints this for a default that it makes anew each time.
    return str(inspect.Signature(bare)).replace("<factory>", "...")


def describe_class(path, cls):
    """Describe what is written here, since what is inherited varies with versions."""
    package = cls.__module__.partition(".")[0]

    def is_ours(item):
        return getattr(item, "__module__", "").partition(".")[0] == package

    is_callable = not issubclass(cls, Enum | BaseException)
    found = {path: describe_signature(cls) if is_callable else "class"}
    ours = list(filter(is_ours, cls.__mro__))
    for base in {base for each in ours for base in each.__bases__} - {object}:
        # Our own bases are private, but for the one by which warnings are filtered.
        if not is_ours(base) or issubclass(base, Warning):
            found[f"{path} extends {base.__name__}"] = ""
    found |= {f"{path}.{name}": "attribute" for name in documented_attributes(cls)}
    for name in {name for each in ours for name in vars(each) if name[0] != "_"}:
        member = getattr(cls, name)
        if isinstance(member, Enum):
            found[f"{path}.{name}"] = repr(member.value)
        elif isinstance(member, property | cached_property):
            found[f"{path}.{name}"] = "attribute"
        elif inspect.isroutine(member) and is_ours(member):
            static = inspect.getattr_static(cls, name)
            takes_self = not isinstance(static, classmethod | staticmethod)
            found[f"{path}.{name}"] = describe_signature(member, skip=takes_self)
    return found


def documented_attributes(cls):
    text = inspect.cleandoc(cls.__doc__ or "").partition("Attributes\n----------\n")[2]
    section = re.split(r"\n-{4,}\n", text)[0]
    entries = re.findall(r"^(\w[\w, ]*) :", section, flags=re.MULTILINE)
    return [name for entry in entries for name in entry.split(", ")]


def describe_command(path, command):
    found = {path: "command"}
    for parameter in command.params:
        info, is_option = parameter.to_info_dict(), isinstance(parameter, click.Option)
        if info.get("is_flag"):
            words = ["flag"] + ["on by default"] * (info["default"] is True)
        else:
            words = [{-1: "values", 1: "value"}.get(n := info["nargs"], f"{n} values")]
            words += ["repeatable"] * info["multiple"]
            if info["default"] is not None:
                words.append(f"default {info['default']}")
        words += ["required"] * info["required"]
        names = [*info["opts"], *info["secondary_opts"]]
        for name in names if is_option else [info["name"].upper()]:
            found[f"{path} {name}"] = ", ".join(words)
            for choice in info["type"].get("choices", ()):
                found[f"{path} {name} {choice!r}"] = "choice"
    for name, inner in getattr(command, "commands", {}).items():
        found |= describe_command(f"{path} {name}", inner)
    return found


# The record, and what may change in it.


def read_record(path):
    lines = [line for line in path.read_text("utf-8").splitlines() if line[0] != "#"]
    return dict(re.fullmatch(r"([^(:]+)(?:: )?(.*)", line).groups() for line in lines)


def update_record(path, current):
    if broken := find_breaks(read_record(path), current):
        raise SystemExit("\n".join(["The record is unchanged, because:", *broken]))
    lines = [
        f"{name}{'' if text[:1] in ('', '(') else ': '}{text}\n"
        for name, text in sorted(current.items())
    ]
    path.write_text(HEADER + "".join(lines), "utf-8")


def find_breaks(recorded, current):
    """Say what would fail, or change its meaning, in code written for the record."""
    broken = []
    for name, old in recorded.items():
        if name not in current:
            broken.append(f"{name} is gone")
        elif not is_compatible(old, current[name]):
            broken.append(f"{name} was {old}, and is {current[name]}")
    for name in current.keys() - recorded.keys():
        if current[name].endswith(", required") and name.rpartition(" ")[0] in recorded:
            broken.append(f"{name} is new, and required")
    return broken


def is_compatible(old, new):
    if not (old.startswith("(") and new.startswith("(")):
        optional = old.removesuffix(", required")
        return new in (old, optional) or (
            optional != old and new.startswith(f"{optional}, default ")
        )
    before, after = parse_signature(old), parse_signature(new)
    for name, (kind, position, default) in before.items():
        if name not in after:
            return False
        new_kind, new_position, new_default = after[name]
        if new_kind not in (kind, Parameter.POSITIONAL_OR_KEYWORD):
            return False
        if position not in (None, new_position) or default not in (None, new_default):
            return False
    added = [after[name] for name in after.keys() - before.keys()]
    return all(kind in VARIADIC or default for kind, _, default in added)


def parse_signature(text):
    """Return each parameter's kind, position or None, and default as text or None."""
    args = ast.parse(f"def f{text}: pass").body[0].args
    positional = [*args.posonlyargs, *args.args]
    defaults = [None] * (len(positional) - len(args.defaults)) + args.defaults
    found = {}
    for position, (arg, default) in enumerate(zip(positional, defaults, strict=True)):
        by_name = arg in args.args
        kind = Parameter.POSITIONAL_OR_KEYWORD if by_name else Parameter.POSITIONAL_ONLY
        found[arg.arg] = kind, position, default and ast.unparse(default)
    for arg, default in zip(args.kwonlyargs, args.kw_defaults, strict=True):
        found[arg.arg] = Parameter.KEYWORD_ONLY, None, default and ast.unparse(default)
    if args.vararg:
        found["*"] = Parameter.VAR_POSITIONAL, len(positional), None
    if args.kwarg:
        found["**"] = Parameter.VAR_KEYWORD, None, None
    return found


# The package against its record.


def test_nothing_is_removed_or_changed_incompatibly():
    assert find_breaks(read_record(RECORD), describe_package()) == []


def test_additions_are_recorded():
    added = describe_package().items() - read_record(RECORD).items()
    assert not added, "If these are to stay, run: python tests/test_public_api.py"


@pytest.mark.parametrize(
    "module", [skhydro, *public_modules()], ids=lambda m: m.__name__
)
def test_what_looks_public_is_declared(module):
    exposed = {
        name
        for name, item in vars(module).items()
        if name[0] != "_" and getattr(item, "__module__", "").startswith("skhydro")
    }
    assert exposed <= set(module.__all__)
    inner = pkgutil.iter_modules(getattr(module, "__path__", []))
    assert module is skhydro or all(each.name[0] == "_" for each in inner)


@pytest.mark.parametrize("module", public_modules(), ids=lambda m: m.__name__)
def test_estimators_and_makers_import_from_the_top(module):
    for name in module.__all__:
        item = getattr(module, name)
        if name.startswith("make_") or BaseEstimator in getattr(item, "__mro__", ()):
            assert name in skhydro.__all__
            assert getattr(skhydro, name) is item


# The comparison itself.


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(a, b=1)", "(a, b=1, c=None)"),
        ("(a, b=1)", "(a, b=1, *, c=0, **options)"),
        ("(a, b)", "(a, b=1)"),
        ("(a, *, b=1, c=2)", "(a, *, c=2, d=3, b=1)"),
        ("(a, *, b=1)", "(a, b=1)"),
        ("(a, /)", "(a)"),
        ("(**params)", "(**settings)"),
        ("value, required", "value"),
        ("value, required", "value, default 5"),
    ],
)
def test_a_wider_interface_is_compatible(old, new):
    assert find_breaks({"f": old}, {"f": new}) == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(a, b=1)", "(a)"),
        ("(a, b=1)", "(a, **options)"),
        ("(a, b=1)", "(a, c=1)"),
        ("(a, b=1)", "(a, b=2)"),
        ("(a, b=None)", "(a, b)"),
        ("(a, b=1)", "(a, *, b=1)"),
        ("(a, b=1)", "(a, c=0, b=1)"),
        ("(a, b)", "(b, a)"),
        ("(a)", "(a, /)"),
        ("(a)", "(a, b)"),
        ("(a)", "(a, *, b)"),
        ("(a, *rest)", "(a, b=1, *rest)"),
        ("(a, **options)", "(a)"),
        ("attribute", "()"),
        ("2", "3"),
        ("flag", "value"),
        ("value", "value, required"),
        ("value", "value, default 5"),
        ("value, default 1.0", "value, default 2.0"),
        ("value, repeatable", "value"),
    ],
)
def test_a_narrower_or_other_interface_is_a_break(old, new):
    assert find_breaks({"f": old}, {"f": new}) == [f"f was {old}, and is {new}"]


def test_only_a_new_command_may_require_a_new_flag():
    recorded = {"$ run": "command"}
    wider = recorded | {"$ new": "command", "$ new --to": "value, required"}
    assert find_breaks(recorded, wider) == []
    assert find_breaks(recorded, wider | {"$ run --to": "value, required"}) == [
        "$ run --to is new, and required"
    ]


def test_the_update_only_adds(tmp_path):
    path = tmp_path / "record.txt"
    path.write_text("f(a)\n")
    wider = {"f": "(a, b=': (')", "C extends B": "", "$ run --to '.'": "choice"}
    update_record(path, wider)
    assert read_record(path) == wider
    with pytest.raises(SystemExit, match="C extends B is gone"):
        update_record(path, {"f": wider["f"], "g": "()"})
    assert read_record(path) == wider


def test_a_class_is_described_without_what_scikit_learn_adds():
    class Base(BaseEstimator):
        def fit(self, X, y=None, sample_weight=None): ...

    class Model(TransformerMixin, Base):
        """Do nothing.

        Attributes
        ----------
        mean_, scale_ : float
            Inner : not a name.

        Notes
        -----
        other : not a name either.
        """

        def __init__(self, size: int = 1, *, kind="a"): ...
        def transform(self, X): ...
        def _private(self): ...
        @available_if(lambda self: False)
        def predict(self, X): ...
        @classmethod
        def build(cls, n=2): ...
        @property
        def table_(self): ...

    class Level(IntEnum):
        LOW = 3

    assert describe_class("M", Model) == {
        "M": "(size=1, *, kind='a')",
        "M extends BaseEstimator": "",
        "M extends TransformerMixin": "",
        "M.build": "(n=2)",
        "M.fit": "(X, y=None, sample_weight=None)",
        "M.mean_": "attribute",
        "M.predict": "(X)",
        "M.scale_": "attribute",
        "M.table_": "attribute",
        "M.transform": "(X)",
    }
    assert describe_class("L", Level) == {
        "L": "class",
        "L extends IntEnum": "",
        "L.LOW": "3",
    }


def test_a_command_is_described():
    @click.command()
    @click.argument("files", nargs=-1, required=True)
    @click.option("-k", "--kind", type=click.Choice(["a"]), default="a")
    @click.option("--pair", type=(int, int), multiple=True)
    @click.option("--on/--off", default=None)
    def run(): ...

    assert describe_command("$", click.Group(commands=[run])) == {
        "$": "command",
        "$ run": "command",
        "$ run FILES": "values, required",
        "$ run -k": "value, default a",
        "$ run -k 'a'": "choice",
        "$ run --kind": "value, default a",
        "$ run --kind 'a'": "choice",
        "$ run --pair": "2 values, repeatable",
        "$ run --on": "flag",
        "$ run --off": "flag",
    }


if __name__ == "__main__":
    update_record(RECORD, describe_package())
