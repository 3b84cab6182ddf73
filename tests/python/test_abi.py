"""The ctypes declarations against the headers, as the compiler reads them."""

import ctypes
import os
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

import mlbpgd
import samples
from mlbpgd import _abi, _abi_blur, _abi_cone, _abi_design, _abi_psf, _abi_scan

ROOT = Path(__file__).parents[2]
HEADERS = [*ROOT.glob("include/mlbpgd/c/*.h"), *ROOT.glob("src/python/native/*.h")]
MODULES = _abi, _abi_blur, _abi_cone, _abi_design, _abi_psf, _abi_scan
SCALARS = {ctypes.c_int: "int", ctypes.c_double: "double", ctypes.c_size_t: "size_t",
           ctypes.c_ssize_t: "ptrdiff_t", ctypes.c_char: "char", ctypes.c_void_p: "void*"}


def c_type(kind):
    if issubclass(kind, ctypes.Array):
        return f"{c_type(kind._type_)}[{kind._length_}]"
    if issubclass(kind, ctypes._Pointer):
        return f"const {c_type(kind._type_)}*"
    return SCALARS.get(kind) or "mlbpgd" + re.sub("[A-Z]", r"_\g<0>", kind.__name__).lower()


def require(conditions):
    source = "#include <type_traits>\n" + "".join(f'#include "{path}"\n' for path in HEADERS)
    source += "".join(f'static_assert({text}, "{text}");\n' for text in conditions)
    compiler = shlex.split(os.environ.get("MLBPGD_CXX", "c++"))
    subprocess.run([*compiler, "-std=c++17", "-fsyntax-only", f"-I{ROOT}/include", "-xc++", "-"],
                   input=source, text=True, check=True)


def test_structs():
    structs = {kind for module in MODULES for kind in vars(module).values()
               if isinstance(kind, type) and hasattr(kind, "_fields_")}
    assert len(structs) >= 12
    conditions = []
    for struct in structs:
        name = c_type(struct)
        conditions.append(f"sizeof({name}) == {ctypes.sizeof(struct)}")
        for field, kind in struct._fields_:
            own = f"decltype({name}::{field})"
            conditions += [f"offsetof({name}, {field}) == {getattr(struct, field).offset}",
                           f"std::is_pointer_v<{own}>" if kind is ctypes.c_void_p
                           else f"std::is_same_v<{own}, {c_type(kind)}>"]
    require(conditions)


def test_enums():
    enums = {"PRESET": _abi.PRESETS, "REPAIR": _abi.REPAIRS, "STOP": _abi.STOPS,
             "BOUNDARY": _abi_blur.BOUNDARIES, "LOSS": _abi_scan.LOSSES, "SCAN": _abi_scan.METHODS,
             "REGRESSION": _abi_design.MODELS, "PRIOR": _abi_blur.PRIORS}
    require([f"MLBPGD_{prefix}_{str(name).upper().replace('AUTO', 'AUTOMATIC')} == {value}"
             for prefix, names in enums.items() for value, name in enumerate(names)]
            + [f"MLBPGD_OUT_OF_RESOURCES == {_abi.OUT_OF_RESOURCES}"]
            + [f"MLBPGD_{name} == {code}"
               for name, code in zip(("FLOAT", "DOUBLE", "UINT8"), _abi.TYPES.values())])


def test_calls():
    text = re.sub(r"/\*.*?\*/", "", "".join(path.read_text() for path in HEADERS), flags=re.DOTALL)
    declared = {name: [result, *re.sub(r"\s?\w+(,|$)", r"\1", arguments).split(",")]
                for result, name, arguments
                in re.findall(r"MLBPGD_API ([\w* ]+?)\s+mlbpgd_(\w+)\((.*?)\);", text, re.DOTALL)}
    for name, kinds in (call for module in MODULES for call in module.CALLS.items()):
        words = [word.replace("const ", "").strip() for word in declared[name] if word]
        assert len(words) == len(kinds), name
        for word, kind in zip(words, kinds):
            if kind is ctypes.c_void_p:
                assert word.endswith(("*", "_callback")), name
            else:
                own = {None: "void", ctypes.c_char_p: "char*"}.get(kind) or c_type(kind)
                assert own.replace("const ", "") == word.replace("mlbpgd_solver", "void"), name


def test_hidden_noise_reaches_python_in_the_programs_words(program):
    psf = samples.bell(2.5)
    frame = samples.photographed(samples.cells((96, 96)), psf)
    for axis in 0, 0, 1, 1:
        frame = (frame + np.roll(frame, 1, axis)) / 2
    report = {}
    with pytest.warns(mlbpgd.InputWarning, match="the noise is hidden"):
        mlbpgd.deconvolve(frame, psf, iterations=1, report=report)
    _, told = program("deconvolve", frame, psf=psf, iterations=1)
    assert report["hidden_noise"] == told["hidden_noise"] == 1
    assert report["warnings"] == told["warnings"]
