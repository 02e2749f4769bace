import pytest

pytestmark = pytest.mark.usefixtures("own_pieces")

PLUGIN = """
import raylife as rl
from raylife.math import exp, log1p

class Lindley(rl.Family, name="lindley"):
    parameters = {"r": rl.POSITIVE}

    def sf(t, r):
        return (1 + r * t / (1 + r)) * exp(-r * t)

class Cauchy(rl.Prior, name="cauchy"):
    def logpdf(self, x):
        return -log1p(x**2)

class Doubled(rl.Loss, name="doubled"):
    def __call__(self, d, x):
        return 2 * (d - x) ** 2
"""
STUDY = """
model = "lindley"
truth = { r = [1, 2] }
designs = ["adaptive-progressive(removed=[2, 0, 0, 0, 1], stop=1)"]
priors = ["cauchy"]
losses = ["doubled"]
replicates = 12
draws = 300
seed = 1
"""


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"mine.py": PLUGIN, "study.toml": STUDY, "t.csv": "time\n1\n2\n3\n"}.items():
        (tmp_path / name).write_text(text)


@pytest.mark.slow
def test_a_plugin_serves_every_kind_of_command(cli):
    assert "unknown model 'lindley'" in cli("study", "study.toml").err
    flags = ["--prior", "gamma(shape=1,rate=1)", "--loss", "doubled", "--of", "r", "--json"]
    fit = cli("fit", "t.csv", "--plugin", "mine.py", "--model", "lindley", *flags, "--seed", 1)
    assert fit.json["results"][0]["exact"] == pytest.approx(0.81465431, rel=1e-6)
    assert fit.json["verdict"] == "agrees"
    assert "lindley(r=)" in cli("list", "--plugin", "mine.py").out
    assert cli("study", "study.toml", "--plugin", "mine.py", "--json").json["verdict"] == "agrees"
    assert cli("conformance", "lindley", "--plugin", "mine.py").status == 0
    unnormalised = cli("conformance", "cauchy", "--plugin", "mine.py")
    assert unnormalised.status == 1
    assert "normalising constant" in " ".join(unnormalised.out.split())


@pytest.mark.parametrize(
    "command", ["fit", "contrast", "plan", "report", "compare", "elicit", "study", "papers", "list"]
)
def test_every_command_takes_a_plugin(cli, command):
    assert "--plugin" in cli(command, "--help").out


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "bad.py is not a file"),
        ("def f(:\n", "line 1"),
        ("x = 1\nimport no_such_module\n", "bad.py, line 2: ModuleNotFoundError"),
        (PLUGIN.replace("exp(-r * t)", "exp(-rate * t)"), "bad.py, line 9: NameError"),
    ],
)
def test_a_broken_plugin_is_bad_input(cli, tmp_path, text, words):
    if text:
        (tmp_path / "bad.py").write_text(text)
    outcome = cli("fit", "t.csv", "--plugin", "bad.py", "--model", "lindley", "--method", "exact")
    assert outcome.status == 2
    assert words in outcome.err
    assert "Traceback" not in outcome.err


def test_a_study_file_cannot_name_code(cli, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY + 'plugin = "mine.py"\n')
    assert cli("study", "study.toml").status == 2
    assert "cauchy" not in cli("list").out
