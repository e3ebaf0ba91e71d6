"""The check that `make lint` runs on the preload library's modules."""

import subprocess
import sys

import pytest

from shell import CHECKOUT

LAYERED = {
    "low.h": "int low(void);",
    "low.c": '#include "low.h"\nint low(void) { return 1; }',
    "middle.h": "int middle(void);",
    "middle.c": '#include "middle.h"\n#include "low.h"\nint middle(void) { return low(); }',
    "top.h": "#define TOP 1",
    "top.c": '#include "middle.h"\nint top(void) { return middle(); }',
}


def check(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text + "\n")
    command = [sys.executable, CHECKOUT / "scripts/check_c_circles.py", folder]
    return subprocess.run(command, capture_output=True, text=True)


def test_modules_in_layers_pass(tmp_path):
    result = check(tmp_path, LAYERED)
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize(
    ("planted", "evidence"),
    [
        (
            {"low.h": '#include "top.h"', "middle.c": '#include "low.h"', "top.c": '#include "middle.h"'},
            {"low.h includes top.h", "top.c includes middle.h", "middle.c includes low.h"},
        ),
        (
            {
                "low.c": "int middle(void);\nint low(void) { return middle(); }",
                "middle.c": "int low(void);\nint middle(void) { return low(); }",
            },
            {"low.o takes middle from middle.o", "middle.o takes low from low.o"},
        ),
        (
            {
                "low.c": '#include "top.h"\nint low(void) { return TOP; }',
                "middle.c": "int low(void);\nint middle(void) { return low(); }",
            },
            {"low.c includes top.h", "top.o takes middle from middle.o", "middle.o takes low from low.o"},
        ),
    ],
    ids=["includes", "symbols", "both"],
)
def test_a_circle_fails_with_each_of_its_steps(tmp_path, planted, evidence):
    result = check(tmp_path, LAYERED | planted)
    heading, *steps = result.stderr.splitlines()
    assert result.returncode == 1 and "has a circle" in heading
    assert {step.strip() for step in steps} == evidence


def test_a_folder_without_c_files_does_not_pass(tmp_path):
    assert "holds no C files" in check(tmp_path, {}).stderr
