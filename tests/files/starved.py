"""Run as a child: public calls on a large model, with little memory to spare. Prints what went wrong."""

import resource
import sys
import warnings
from pathlib import Path

import numpy as np
import psutil

import pyshell as ps


def calls(divisions, folder):
    mesh = ps.meshing.plate(1, 1, divisions=divisions)
    model = ps.Model(mesh, ps.Shell(0.01, ps.Material(2e11, 0.3, density=8e3, yield_stress=2e8)))
    model.clamp("boundary")
    model.add_pressure(1.0)
    result = ps.static(model)
    return {
        "meshing": lambda: ps.meshing.plate(1, 1, divisions=10 * divisions),
        "envelope": lambda: ps.envelope(model, {"all": {"default": 1.0}}),
        "modal": lambda: ps.modal(model, 2),
        "nonlinear": lambda: ps.nonlinear(model),
        "matrix": lambda: ps.assemble(model).stiffness,
        "vtu": lambda: result.write(folder / "a.vtu"),
        "xdmf": lambda: result.write(folder / "a.xdmf"),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", ps.PyshellWarning)
    np.setbufsize(128)  # NumPy crashes if it is the buffer of a ufunc that does not fit
    folder = Path(sys.argv[1])
    for call in calls(3, folder).values():  # loads the code
        call()
    files, hard = set(folder.iterdir()), resource.getrlimit(resource.RLIMIT_AS)[1]
    for name, call in calls(90, folder).items():
        resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**6, hard))
        try:
            call()
            print(name, "fits", flush=True)
        except ps.PyshellError as error:
            if "memory" not in str(error) or set(folder.iterdir()) != files:
                print(name, error, flush=True)
        finally:
            resource.setrlimit(resource.RLIMIT_AS, (hard, hard))
