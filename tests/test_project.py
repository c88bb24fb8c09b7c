"""The layout: imports run one way, and the wheel is whole."""

import ast
import shutil
import subprocess
import sys
import zipfile

import numba
from oracles import ROOT

from ambugym.core.arrays import kernel

LAYERS = ["core", "envs", "agents", "experiments"]


def test_imports_run_one_way_and_are_relative():
    for rank, layer in enumerate(LAYERS):
        for path in (ROOT / layer).rglob("*.py"):
            depth = len(path.relative_to(ROOT).parts)
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    module = getattr(node, "module", None) or node.names[0].name
                    top, level = module.split(".")[0], getattr(node, "level", 0)
                    assert level or top not in ["ambugym", *LAYERS], path
                    assert level < depth or top in LAYERS[:rank], path


def test_the_wheel_holds_every_module_and_data_file(tmp_path):
    built = shutil.ignore_patterns("__pycache__")
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, tmp_path / layer, ignore=built)
    files = {
        f"ambugym/{path.relative_to(tmp_path).as_posix()}"
        for path in tmp_path.rglob("*")
        if path.is_file()
    }
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=tmp_path, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == files


def test_kernels_compile_where_no_cache_can_be_written():
    # A function with no source file has nowhere to cache, like one in a read-only install.
    exec("def double(x): return 2 * x", defined := {})
    compiled = kernel(defined["double"])
    assert isinstance(compiled, numba.core.dispatcher.Dispatcher)
    assert compiled(21) == 42
