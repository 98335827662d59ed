import subprocess
import sys
from pathlib import Path

import pytest

SOLVE = """
import numpy as np
from onboard.control import solver
box = solver.setup(np.eye(2), np.eye(2), eps_abs=1e-6, eps_rel=1e-6)
box.update_data_vec(np.array([-3.0, 0.5]), None, None)
box.solve()
assert np.allclose(box.solution.x, [1, -0.5], atol=1e-4)
"""
AS_ON_A_BOARD = "import sys; sys.modules.update(scipy=None, jinja2=None, joblib=None)"
THE_PACKAGE = "import osqp; assert osqp.OSQP().algebra == 'builtin'"


@pytest.mark.parametrize("parts", [(AS_ON_A_BOARD, SOLVE), (THE_PACKAGE, SOLVE), (SOLVE, THE_PACKAGE)])
def test_it_solves_without_scipy_and_beside_a_program_that_uses_the_osqp_package(parts):
    subprocess.run([sys.executable, "-c", "\n".join(parts)], cwd=Path(__file__).parents[3], check=True)
