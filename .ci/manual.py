"""The commands, links and imports in a Markdown page."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

_FENCED = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)
_COMMAND = re.compile(
    r"^(?P<indent> *)(?:\$ )?(?P<block>equipoint(?: (?:.*\\\n)*.*)?)$|`(?P<inline>equipoint(?:\s[^`]*)?)`", re.MULTILINE
)
_PLACEHOLDER = re.compile(r"[A-Z_]{3,}(\.\w+|\.\.\.)?")


@dataclass(frozen=True)
class Example:
    line: int
    inline: bool
    words: list[str]
    """After `equipoint`."""
    comment: str
    stdin: Path | None
    stdout: Path | None

    @property
    def name(self) -> list[str]:
        """The command and any subcommand, if placeholders or flags follow them."""
        return list(takewhile(lambda word: re.fullmatch(r"[a-z][a-z-]*", word), self.words))

    @property
    def has_placeholder(self) -> bool:
        return any(_PLACEHOLDER.fullmatch(word) for word in self.words)


def examples(page: Path) -> Iterator[Example]:
    """From code blocks and from code within sentences and tables, in the order of the page."""
    text = page.read_text(encoding="utf-8")
    fences = [range(*match.span()) for match in _FENCED.finditer(text)]
    for match in _COMMAND.finditer(text):
        in_code = len(match["indent"] or "") >= 4 or any(match.start() in fence for fence in fences)
        if match["inline"] or in_code:
            command, _, comment = (match["inline"] or match["block"]).replace("\\\n", " ").partition(" # ")
            words = shlex.split(command)[1:]
            stdin, stdout = _take_redirection(words, "<"), _take_redirection(words, ">")
            yield Example(text.count("\n", 0, match.start()) + 1, bool(match["inline"]), words, comment, stdin, stdout)
        else:
            # A line of prose that begins with the program's name may still quote commands.
            for quoted in re.findall(r"`equipoint(\s[^`]*)`", match["block"]):
                yield Example(text.count("\n", 0, match.start()) + 1, True, shlex.split(quoted), "", None, None)


def _take_redirection(words: list[str], sign: str) -> Path | None:
    if sign not in words:
        return None
    words.pop(at := words.index(sign))
    return Path(words.pop(at))


def hidden_commands(page: Path) -> Iterator[str]:
    """Those behind a pipe, a variable, a comment or another command, which `examples` would miss."""
    text = page.read_text(encoding="utf-8")
    for line in [*"\n".join(_FENCED.findall(text)).splitlines(), *re.findall(r"^    .*", _prose(page), re.MULTILINE)]:
        if re.search(r"\S.*(?<![\w./-])(?<!import )(?<!from )equipoint [a-z]", re.sub(r"^ *\$ |`[^`]*`", "", line)):
            yield f"{page.relative_to(ROOT)}: give the command a line of its own: {line.strip()}"


def broken_links(page: Path) -> Iterator[str]:
    for link in re.findall(r"\]\(([^)\s]+)\)", _prose(page)):
        if not re.match(r"[a-z]+:", link):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in _anchors(target)):
                yield f"{page.relative_to(ROOT)}: the link to {link} leads nowhere."


def broken_imports(page: Path) -> Iterator[str]:
    for line in re.findall(r"^from equipoint\S* import .*", page.read_text(encoding="utf-8"), re.MULTILINE):
        try:
            exec(line, {})
        except ImportError as error:
            yield f"{page.relative_to(ROOT)}: {error}."


def _prose(page: Path) -> str:
    return _FENCED.sub("", page.read_text(encoding="utf-8"))


def _anchors(page: Path) -> set[str]:
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", _prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
