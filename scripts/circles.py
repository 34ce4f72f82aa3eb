"""Checks the shape of each crate, and fails on a circle of imports or a crate that is too long.

python scripts/circles.py [CRATE...]

No circle may run between files, nor between the modules directly under one parent, where a folder
stands for all the files in it.

A file imports another when it names something that the other defines, by any path and through any
re-export. `mod` lines, re-exports, comments and tests are not imports, and a method counts as
defined where its type is.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

Module = tuple[str, ...]
Graph = dict[Module, set[Module]]

MAX_LINES = 8000
# It has a reader for each format and each instrument, and these do not depend on each other.
UNLIMITED = "wsindy-io"

USE = re.compile(r"^ *(pub(?:\([\w ]+\))? )?use ([^;]+);", re.MULTILINE)
PATH = re.compile(r"\b\w+(?:::\w+)+")
STRING_OR_COMMENT = re.compile(r"""r#".*?"#|'\\?"'|"(?:\\.|[^"\\])*"|//[^\n]*""", re.DOTALL)


def code_of(file: Path) -> str:
    code = STRING_OR_COMMENT.sub("", file.read_text(encoding="utf-8"))
    return re.split(r"#\[cfg\(test\)\]\nmod \w+ \{", code)[0]


def paths_in(tree: str) -> Iterator[Module]:
    """Each path of a `use` tree such as `a::{b, c::d}`."""
    stems: list[Module] = [()]
    path: Module = ()
    for token in re.findall(r"\w+|[{},]", re.sub(r" as \w+", "", tree) + ","):
        if token == "{":
            stems.append(stems[-1] + path)
        elif token not in ",}":
            path += (token,)
            continue
        elif path:
            yield stems[-1] + path
        if token == "}":
            stems.pop()
        path = ()


class Crate:
    def __init__(self, root: Path) -> None:
        self.files: dict[Module, Path] = {}
        for file in sorted(root.parent.rglob("*.rs")):
            parts = file.relative_to(root.parent).with_suffix("").parts
            if parts[0] != "bin" and parts[-1] != "tests":
                self.files[parts[:-1] if file == root or parts[-1] == "mod" else parts] = file
        self.code = {module: code_of(file) for module, file in self.files.items()}

    def home(self, module: Module, path: Module) -> Module | None:
        """The file that defines what `path` names in `module`; None if it is another crate's."""
        if path[0] not in ("crate", "super", "self") and (*module, path[0]) not in self.files:
            return None
        for name in path:
            if name in ("crate", "super"):
                module = module[:-1] if name == "super" else ()
            elif (*module, name) in self.files:
                module = (*module, name)
            elif name != "self":
                for _, tree in USE.findall(self.code[module]):
                    for source in paths_in(tree):
                        if source[-1] == name:
                            return self.home(module, source)
                break
        return module

    def imports(self, module: Module) -> set[Module]:
        body = USE.sub("", self.code[module])
        words = set(re.findall(r"\w+", re.sub(r"\bmod \w+;", "", body)))
        written = [tuple(path.split("::")) for path in PATH.findall(body)]
        paths = list(written)
        for public, tree in USE.findall(self.code[module]):
            for used in paths_in(tree):
                source = used[:-1] if used[-1] == "self" else used
                if not public or source[-1] in words:
                    paths += [source, *(source + p[1:] for p in written if p[0] == source[-1])]
        homes = {self.home(module, path) for path in paths}
        return {home for home in homes if home is not None and home != module}


def reachable(graph: Graph, start: Module) -> set[Module]:
    seen: set[Module] = set()
    waiting = list(graph[start])
    while waiting:
        module = waiting.pop()
        if module not in seen:
            seen.add(module)
            waiting += graph[module]
    return seen


def cycles(graph: Graph) -> list[tuple[Module, ...]]:
    """The strongly connected components that have more than one node."""
    reach = {module: reachable(graph, module) for module in graph}
    groups = {tuple(sorted(b for b in reach[a] if a in reach[b])) for a in graph if a in reach[a]}
    return sorted(groups)


def siblings(a: Module, b: Module) -> tuple[Module, Module] | None:
    """The two modules under one parent that hold `a` and `b`; None if one holds the other."""
    for depth, (x, y) in enumerate(zip(a, b, strict=False), start=1):
        if x != y:
            return a[:depth], b[:depth]
    return None


def circles(crate: Crate) -> Iterator[str]:
    files = {module: crate.imports(module) for module in crate.files}
    imports = sorted((a, b) for a in files for b in files[a])
    between_files = {(a, b): (a, b) for a, b in imports}
    between_siblings = {(a, b): pair for a, b in imports if (pair := siblings(a, b))}
    for edges in (between_files, between_siblings):
        graph: Graph = {module: set() for edge in edges.values() for module in edge}
        for a, b in edges.values():
            graph[a].add(b)
        for group in cycles(graph):
            lines = [
                f"  {crate.files[a]} imports {name_of(b)}"
                for (a, b), edge in edges.items()
                if set(edge) <= set(group)
            ]
            yield "\n".join([f"A circle of {', '.join(map(name_of, group))}:", *lines])


def name_of(module: Module) -> str:
    return "::".join(module) or "the root"


def faults(folder: Path) -> Iterator[str]:
    for root in [*folder.glob("src/lib.rs"), *folder.glob("src/**/main.rs")]:
        # A circle of files in one folder is found in both graphs.
        yield from dict.fromkeys(circles(Crate(root)))
    lines = sum(file.read_bytes().count(b"\n") for file in folder.glob("src/**/*.rs"))
    if lines > MAX_LINES and folder.name != UNLIMITED:
        yield f"{folder / 'src'} has {lines:,} lines, and the limit is {MAX_LINES:,}. Split it."


def main() -> None:
    folders = [Path("crates", name) for name in sys.argv[1:]] or sorted(Path("crates").iterdir())
    sys.exit("\n".join(fault for folder in folders for fault in faults(folder)) or None)


if __name__ == "__main__":
    main()
