"""Read mathematics as people type it. Python's parser gives the tree, and nothing is executed."""

import ast
import math
import re
import unicodedata
from typing import NamedTuple

from lvlib._labels import suggestion
from lvlib._text import pointer
from lvlib.formulas.ambiguity import doubts

MOST_CHARACTERS, MOST_DEPTH, _MOST_SYMBOLS = 200_000, 200, 5000
FUNCTIONS = ("exp", "log", "ln", "sqrt", "sin", "cos", "tanh", "abs", "min", "max")
RESERVED = ("t", "pi", "π", *FUNCTIONS)
_CALLABLE = (*FUNCTIONS, "floor")  # without brackets, floor is a name like any other

_WORDS = ("if", "else", "and", "or", "not")
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LOWERED = str.maketrans(_RAISED, "0123456789-")
_PASTED = {"^": "**", "÷": "/", "≤": "<=", "≥": ">=", "[": "(", "]": ")"}
_PASTED |= dict.fromkeys("−–‐", "-") | dict.fromkeys("·⋅×∗∙•", "*")
_NAME = rf"[^\W\d{_RAISED}](?:[^\W{_RAISED}]|[\u0300-\u036f])*"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    rf"|(?P<raised>⁻?[{_RAISED[:-1]}]+)|(?P<name>{_NAME})|\*\*|[<>=!]=|\S"
)
_SIGNS = ("+", "-", "*", "/", "**", "%", "<", ">", "<=", ">=", "(", ")", ",")
_LEFT_SIDE = re.compile(
    rf"\s*+(?:d\s*+(?P<leibniz>{_NAME})\s*+/\s*+d\s*+t|(?P<name>{_NAME})\s*+(?P<prime>['′’])?)"
    r"\s*+=(?!=)"
)
_ADVICE = {
    "=": "Put each equation on a line of its own.",
    "==": "Equality holds only for an instant. Use <, <=, > or >=.",
    "!=": "Use <, <=, > or >=.",
    "|": "Write abs(x) for |x|, and 'or' between conditions.",
    "&": "Write 'and' between conditions.",
    ".": "Write a function's name alone, as in exp(x).",
    "√": "Write sqrt(x).",
    "'": "For a second derivative, add a variable for the first.",
}


class Place(NamedTuple):
    label: str
    line: str
    column: int

    def mistake(self, problem: str, fix: str = "") -> ValueError:
        return ValueError(f"{self.label}: {problem}{pointer(self.line, self.column)}{fix}".rstrip())


class _Token(NamedTuple):
    kind: str  # "number", "name" or else the sign itself
    text: str
    place: Place


class Expression(NamedTuple):
    tree: ast.expr
    names: dict[str, Place]  # where each is first used; functions are left out
    place: Place
    tokens: list[_Token]

    def require_one_reading(self) -> None:
        """This is apart from the reading, since a stored model must open whatever its text."""
        words = [token.text for token in self.tokens]
        columns = [token.place.column for token in self.tokens]
        if doubt := next(doubts(self.tree, words, columns), None):
            raise self.tokens[doubt.token].place.mistake(
                "this can be read in two ways.",
                f"Write the one that you mean:\n    {doubt.first}\n    {doubt.second}",
            )


class Statement(NamedTuple):
    name: str
    is_rate: bool
    expression: Expression
    place: Place


def normal_name(name: str) -> str:
    """Spell a name as Python does a keyword argument, so that the two kinds of µ are one."""
    return unicodedata.normalize("NFKC", name)


def read_statements(text: str) -> list[Statement]:
    """Read lines such as "dN/dt = …" and "eaten = …". A line with no "=" continues the last."""
    _require_text("The equations", text)
    found: list[tuple[re.Match[str], Place, list[_Token]]] = []
    for number, line in enumerate(text.strip().splitlines(), 1):
        line = line.strip()
        for piece in re.finditer(r"[^;]+", line.partition("#")[0].rstrip("\\, ")):
            place = Place(f"Line {number}", line, piece.start())
            if left := _LEFT_SIDE.match(line, *piece.span()):
                found.append((left, place, _tokens(place, left.end(), piece.end())))
            elif found and not re.search(r"(?<![<>=!])=(?!=)", piece[0]):
                found[-1][2].extend(_tokens(place, *piece.span()))
            else:
                fix = "Begin with dN/dt = or N' = for a species, or with name = for a named part."
                raise place.mistake("this is not an equation.", fix)
    return [
        Statement(
            normal_name(left["leibniz"] or left["name"]),
            bool(left["leibniz"] or left["prime"]),
            _expression(tokens, place._replace(column=left.end())),
            place,
        )
        for left, place, tokens in found
    ]


def read_expression(label: str, text: str) -> Expression:
    _require_text(label, text)
    place = Place(label, text, 0)
    return _expression(_tokens(place, 0, len(text)), place)


def _require_text(label: str, text: object) -> None:
    if not isinstance(text, str):
        raise TypeError(f"{label} must be given as text, but got a {type(text).__name__}.")
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"{label}: {len(text):,} characters, and {MOST_CHARACTERS:,} is the most.")


def _tokens(line: Place, start: int, stop: int) -> list[_Token]:
    tokens = []
    for match in _TOKEN.finditer(line.line, start, stop):
        text, place = _PASTED.get(match[0], match[0]), Place(line.label, line.line, match.start())
        if match["raised"]:
            tokens += [_Token("**", "^", place), _Token("number", text.translate(_LOWERED), place)]
        elif text in _SIGNS or text in _WORDS:
            tokens.append(_Token(text, match[0], place))
        elif match.lastgroup:
            tokens.append(_Token(match.lastgroup, normal_name(text.replace("−", "-")), place))
        else:
            raise place.mistake(f"{text!r} has no meaning here.", _ADVICE.get(text, ""))
    return tokens


def _expression(tokens: list[_Token], place: Place) -> Expression:
    if not tokens:
        raise place.mistake("a formula is missing.")
    too_deep = place.mistake(
        f"this is over {_MOST_SYMBOLS:,} symbols long or {MOST_DEPTH} operations deep.",
        "Split it into named parts.",
    )
    if len(tokens) > _MOST_SYMBOLS:
        raise too_deep
    _check_neighbours(tokens)
    _check_brackets(tokens)
    # Python sees one token to a line, and a stand-in for each name, which may be a word of its own.
    source = "\n".join(["(", *map(_for_python, tokens), ")"])
    try:
        tree = ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise too_deep from None
    except SyntaxError as error:
        if "nested" in error.msg:
            raise too_deep from None
        token = tokens[min(max((error.lineno or 0) - 2, 0), len(tokens) - 1)]
        fix = "A switch is written a if condition else b." if "else" in error.msg else ""
        raise token.place.mistake("something is missing or out of place here.", fix) from None
    waiting = [(tree, 0)]
    for node, depth in waiting:  # the list grows as it is read
        if depth > MOST_DEPTH:
            raise too_deep
        _restore(node, tokens[max(node.lineno - 2, 0)], tokens)
        if not isinstance(node, ast.Name | ast.Constant):
            children = ast.iter_child_nodes(node)
            waiting += [(child, depth + 1) for child in children if isinstance(child, ast.expr)]
    names = [
        token
        for token, after in zip(tokens, [*tokens[1:], tokens[-1]], strict=True)
        if token.kind == "name" and token.text not in RESERVED and after.kind != "("
    ]
    first_places = {token.text: token.place for token in reversed(names)}
    in_order = {token.text: first_places[token.text] for token in names}
    return Expression(tree, in_order, place, tokens)


def _for_python(token: _Token) -> str:
    if token.kind != "number":
        return token.kind
    if math.isinf(value := float(token.text)):
        raise token.place.mistake("this number is too large.")
    return repr(value)


def _check_neighbours(tokens: list[_Token]) -> None:
    end = _Token("", "", tokens[-1].place)
    for first, second, third in zip(
        tokens, [*tokens[1:], end], [*tokens[2:], end, end], strict=False
    ):
        a, b, is_call = first.text, second.text, (first.kind, second.kind) == ("name", "(")
        if a in FUNCTIONS or (is_call and a in _CALLABLE):
            if not is_call:
                raise first.place.mistake(f"{a} is a function.", f"Write {a}(…), with brackets.")
        elif is_call and len(a) > 2:
            fix = f"{suggestion(a, _CALLABLE)}They are {', '.join(_CALLABLE)}. Or write {a}*(…)."
            fix += " For a species write its name alone." * (third.text == "t")
            raise first.place.mistake(f"{a} is not one of the functions.", fix)
        elif is_call and third.text == "t":
            fix = f"For a species write {a} alone: delays are not possible. For a product, {a}*(…)."
            raise second.place.mistake(f"{a} is not a function of the time.", fix)
        elif a == "%" and second.kind not in ("number", "name", "(", "+", "-"):
            raise first.place.mistake("% gives a remainder.", "For 5%, write 0.05.")
        elif first.kind in ("number", "name", ")") and second.kind in ("number", "name", "("):
            fix = f"Write {a}*{b}{'…)' * (b == '(')}."
            raise second.place.mistake(f"a sign is missing between {a} and {b}.", fix)


def _check_brackets(tokens: list[_Token]) -> None:
    still_open = []
    for token in tokens:
        if token.kind == "(":
            still_open.append(token)
        elif token.kind == ")" and not (still_open and still_open.pop()):
            raise token.place.mistake("this bracket was never opened.", "Remove it, or add a (.")
    if still_open:
        raise still_open[-1].place.mistake("this bracket is never closed.", "Add a ).")


def _restore(node: ast.expr, token: _Token, tokens: list[_Token]) -> None:
    """Put back a node's name, and refuse whatever is Python but not mathematics."""
    match node:
        case ast.Name():
            node.id = token.text
        case ast.Call(args=arguments, keywords=[]):
            several = token.text in ("min", "max")
            if not arguments or several != (len(arguments) > 1):
                wanted = "two or more values" if several else "one value"
                raise token.place.mistake(f"{token.text} takes {wanted}.")
        case ast.Tuple(elts=[_, *_]):
            comma = next(later for later in tokens[max(node.lineno - 2, 0) :] if later.kind == ",")
            fix = "Write decimals with a point, and thousands with no mark."
            raise comma.place.mistake("a comma is out of place.", fix)
        case ast.Tuple() | ast.Starred() | ast.Call():
            raise token.place.mistake("something is missing here.")
