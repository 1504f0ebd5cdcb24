"""Solve an exported file with four programs, each at its default settings."""

import re
import shutil
import subprocess

import highspy
import pyscipopt


def _highs(path):
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("mip_rel_gap", 0.0)
    assert model.readModel(str(path)) != highspy.HighsStatus.kError
    model.run()
    status = model.modelStatusToString(model.getModelStatus())
    assert status in ("Optimal", "Infeasible")
    return model.getObjectiveValue() if status == "Optimal" else None


def _scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    assert model.getStatus() in ("optimal", "infeasible")
    return model.getObjVal() if model.getStatus() == "optimal" else None


def _printed(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=100, check=True).stdout


def _cbc(path):
    text = _printed("cbc", path, "solve")
    if "Optimal solution found" in text:
        return float(re.search(r"Objective value:\s+(\S+)", text)[1])
    assert "infeasible" in text, text
    return None


def _glpk(path):
    text = _printed(
        "glpsol", "--lp" if path.suffix == ".lp" else "--freemps", path, "-w", "/dev/stdout"
    )
    status, value = re.search(r"^s mip \d+ \d+ (\w) (\S+)", text, re.MULTILINE).groups()
    assert status == "o" or re.search("NO (PRIMAL|INTEGER)? ?FEASIBLE", text), text
    return float(value) if status == "o" else None


PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}
READERS = {"highs": _highs, "scip": _scip, "cbc": _cbc, "glpk": _glpk}


def is_installed(solver):
    return solver not in PROGRAMS or shutil.which(PROGRAMS[solver]) is not None
