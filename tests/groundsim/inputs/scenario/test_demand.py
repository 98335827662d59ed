import numpy as np
import pytest
from scipy.stats import norm

from groundsim.inputs.scenario.demand import read_demand_file
from groundsim.inputs.scenario.load import load_scenario
from interfaces.errors import InputError

ANGLES_DEG = np.linspace(0.025, 359.975, 7200)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "demand.csv").write_text(text, encoding="utf-8")
        return read_demand_file(tmp_path / "demand.csv")

    return read


def test_peaks_are_weighted_normal_densities_cut_off_at_the_ends():
    peaks = (60, 45, 3), (180, 60, 4), (300, 40, 3)
    expected = sum(weight * norm.pdf(ANGLES_DEG, centre, width) for centre, width, weight in peaks)
    assert load_scenario("cyber-full").demand == pytest.approx(expected)
    assert load_scenario("iridium-like").demand.tolist() == [1]


@pytest.mark.parametrize(
    "text",
    [
        "angle_deg,demand\n90,0.5\n270,1800.5\n",
        'Traffic, by angle\n\nDemand,Note,Angle (deg)\n"1,800.5",busy,-90\n,,\n# quiet\n0.5,,90\n',
        "sep=;\nANGLE_DEG;DEMAND;\n90;0,5;\n270;1.800,5;\n",
        "angle_deg\tdemand\n90\t5E-1\n\u221290\t1\xa0800.5\n270\t1800.5",
    ],
)
def test_every_dialect_is_interpolated_round_the_ring(read, text):
    from_trough = np.abs((ANGLES_DEG - 90 + 180) % 360 - 180)
    assert read(text) == pytest.approx(0.5 + 10 * from_trough)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ('0,"1,234"', "line 2: '1,234' could have decimals or thousands"),
        ('0,"1,5"\n10,2.5', "line 3: demand: '2.5' has a decimal point among"),
        ("0,1,5", "line 2: 3 cells"),
        ("0,1\n#N/A,2", "line 3: angle_deg: '#N/A' is not a finite number"),
        ("0,-1", "line 2: demand: must be at least 0"),
        ("0,1e999", "line 2: demand: '1e999' is not a finite number"),
        ("400,1", "line 2: angle_deg: must be at most 360"),
        ("0,1\n360,2", "line 3: 360 deg is the same place"),
        ("", "line 1: no rows"),
    ],
)
def test_mistakes_name_the_line(read, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(f"angle_deg,demand\n{rows}\n")
