"""Fixtures for the end-to-end tests, which run the real binary."""

import importlib
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Wsindy:
    """Runs the binary in a test's own temporary folder."""

    path: Path
    folder: Path

    def __call__(
        self,
        *args: object,
        code: int | None = 0,
        env: Mapping[str, str] | None = None,
        timeout: float = 300,
    ) -> subprocess.CompletedProcess[str]:
        """Run a command, and check its exit code unless `code` is None."""
        done = subprocess.run(
            [self.path, *map(str, args)],
            cwd=self.folder,
            env={**os.environ, **(env or {})},
            capture_output=True,
            encoding="utf-8",
            timeout=timeout,
            check=False,
        )
        assert "panicked" not in done.stderr, done.stderr
        assert code is None or done.returncode == code, done.stdout + done.stderr
        return done

    def json(self, *args: object) -> Any:
        """Run a command with --json, and parse what it prints."""
        return json.loads(self(*args, "--json").stdout)

    def refuses(self, *args: object) -> str:
        """Run a command on bad input, check exit 2 and that no file changed; return the message."""
        before = self._files()
        message = self(*args, code=2).stderr
        assert self._files() == before
        return message

    def _files(self) -> dict[Path, bytes]:
        return {path: path.read_bytes() for path in self.folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="session")
def binary() -> Path:
    """The program under test: WSINDY_BINARY, or the release build."""
    path = Path(os.environ.get("WSINDY_BINARY", ROOT / "target/release/wsindy")).resolve()
    if not path.is_file():
        pytest.fail(f"{path} is missing: run `cargo build --release` first")
    return path


@pytest.fixture(scope="session")
def site(binary: Path, tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A folder with the Python package, and the library that was built beside the binary."""
    built = [path for end in ("so", "dylib") for path in binary.parent.glob(f"libwsindy_py.{end}")]
    assert built, "run `cargo build --release --workspace` first"
    folder = tmp_path_factory.mktemp("site")
    shutil.copytree(ROOT / "crates/wsindy-py/python/wsindy", folder / "wsindy")
    shutil.copy(built[0], folder / "wsindy/_native.abi3.so")
    return folder


@pytest.fixture(scope="session")
def ws(site: Path) -> Any:
    """The Python module."""
    sys.path.insert(0, str(site))
    return importlib.import_module("wsindy")


@pytest.fixture
def wsindy(binary: Path, tmp_path: Path) -> Wsindy:
    """The binary, with `tmp_path` as its working folder."""
    return Wsindy(binary, tmp_path)


@pytest.fixture(scope="session")
def public_data() -> Path:
    """The folder of public data files, without which a test is skipped."""
    folder = os.environ.get("WSINDY_PUBLIC_DATA")
    if not folder:
        pytest.skip("WSINDY_PUBLIC_DATA is not set")
    if not Path(folder).is_dir():
        pytest.fail(f"WSINDY_PUBLIC_DATA names {folder}, which is not a folder")
    return Path(folder).resolve()
