"""A user's class at the command line. What the same class gives in Python is the expected value."""

import contextlib
import json
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import grid
import pandas as pd
import pytest
import typer
from distributed import Client, LocalCluster
from helpers import finished, nbcm

from nbcm_mesa import InputError, NeighborhoodDW, catalog, cli, load
from nbcm_mesa.inputs import user_models
from nbcm_mesa.inputs.sibling_modules import loaded_from
from nbcm_mesa.inputs.user_models import find_model
from nbcm_mesa.mesa_adapter.own_arguments import COMMAND_FLAGS
from nbcm_mesa.parameters import PARAMETERS
from nbcm_mesa.sweeps import report_files

MINE = '''\
from pathlib import Path
from typing import Literal

import pulls
from nbcm_mesa import NeighborhoodDW, OpinionAgent


class Drifter(OpinionAgent):
    def step(self):
        self.opinion = pulls.toward(self.opinion, self.model.goal, self.model.drift)


class Drift(NeighborhoodDW):
    """Everyone drifts.

    Parameters
    ----------
    drift : float
        The share of the way [per tick].
    """

    def __init__(self, drift=0.01, side: Literal["up", "down"] = "up", on=True, **arguments):
        self.drift, self.goal = drift * on, float(side == "up")
        super().__init__(agent_class=Drifter, **arguments)
'''
PULLS = """\
import spare


def toward(x, goal, share):
    return x + 1.0 * share * (goal - x)


def unused():
    return spare.NOTHING
"""
HEAD = "from nbcm_mesa import NeighborhoodDW, OpinionAgent\n"
WITH_AGENT = """
class Mine(NeighborhoodDW, defaults={"agent_class": Own}): ...
"""
STUDY = """
model_class = "mine.py:Drift"
runs = 2
[model]
max_steps = 5
side = "down"
[vary]
drift = [0, 0.1]
"""


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True, parents=True)
    Path(name).write_text(text)


def edit(name, old, new):
    assert old in Path(name).read_text()
    write(name, Path(name).read_text().replace(old, new))


@pytest.fixture(autouse=True)
def command(tmp_path, monkeypatch, capsys):
    """Run a command as a new process would. Gives the exit status, the output and the messages."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)
    monkeypatch.setattr(report_files, "_DRAWN", ("clusters",))
    for name, text in {"mine": MINE, "pulls": PULLS, "spare": "NOTHING = 0\n"}.items():
        write(f"code/{name}.py", text)

    def forget():
        for name in loaded_from(tmp_path) | loaded_from(tmp_path / "code"):
            del sys.modules[name]
        monkeypatch.setattr(user_models, "_loaded", {})

    def run(line):
        forget()
        monkeypatch.setattr(sys, "argv", ["nbcm", *shlex.split(line)])
        with pytest.raises(SystemExit) as ending:
            cli.main()
        return ending.value.code, *capsys.readouterr()

    yield run
    forget()


def variance(command, flags):
    status, out, err = command(f"run --json {flags}")
    assert status == 0, err
    return json.loads(out)["variance"]


def in_python(text="code/mine.py:Drift", **arguments):
    return finished(find_model(text)(**arguments)).measure("variance")["variance"]


def test_own_arguments_are_flags(command):
    flags = "--model code/mine.py:Drift --seed 1 --max-steps 5 --sigma 1"
    found = variance(command, f"{flags} --drift 0.2 --side down")
    assert found == in_python(rng=1, max_steps=5, sigma=1, drift=0.2, side="down")
    plain = finished(NeighborhoodDW(rng=1, max_steps=5, sigma=1)).measure()["variance"]
    assert variance(command, f"--no-on {flags}") == plain != found


def test_a_module_is_found_in_the_current_folder(command):
    write("lab/__init__.py", "")
    write("lab/pulls.py", PULLS.replace("import spare", ""))
    write("lab/models.py", MINE.replace("import pulls", "from . import pulls"))
    found = variance(command, "--model=lab.models:Drift --seed 1 --max-steps 5")
    assert found == in_python(rng=1, max_steps=5)


def test_help_lists_own_arguments(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    for name in ("run", "serve"):
        text = " ".join(command(f"{name} --help --model code/mine.py:Drift")[1].split())
        assert "The share of the way [per tick]. Default: 0.01." in text
        assert "--no-on" in text
        assert "--bias" not in text
    assert "--drift" not in command("run --help")[1]


@pytest.mark.parametrize(
    "name", ["topics", "metric", "scale", "interventions", "ends", "bias", "force", "model"]
)
def test_an_own_argument_wins_over_a_newer_one_and_yields_to_the_commands(command, name):
    init = f"def __init__(self, {name}=0.0, **k): super().__init__(opinions=[0, {name}], **k)"
    write("own.py", f"{HEAD}class Own(NeighborhoodDW):\n    {init}\n")
    flag = f"--own-{name}" if name in COMMAND_FLAGS else f"--{name}"
    flags = f"--model own.py:Own {flag} 0.5 --n-agents 2 --max-steps 0"
    assert variance(command, flags) == 0.25**2
    fixed = "model_class = 'own.py:Own'\nruns = 1\n[model]\nn_agents = 2\nmax_steps = 0\n"
    write("study.toml", f"{fixed}[vary]\n{name} = [0.5, 1]")
    assert command("sweep study.toml --out out --workers 1")[0] == 0
    assert pd.read_csv("out/runs.csv")["variance"].tolist() == [0.25**2, 0.5**2]


def test_every_flag_of_a_command_is_kept_from_own_arguments():
    commands = typer.main.get_command(cli.app).commands
    options = [x for name in ("run", "serve") for x in commands[name].params]
    flags = {flag for x in options for flag in (*x.opts, *x.secondary_opts)}
    names = {flag[2:].replace("-", "_") for flag in flags}
    models = {x.name for x in catalog.FLAGS}
    assert names - PARAMETERS.keys() - models == COMMAND_FLAGS - {"help"}


def test_a_file_may_have_a_modules_name_but_its_sibling_may_not(command, monkeypatch):
    write("code/random.py", MINE)
    found = variance(command, "--model code/random.py:Drift --seed 1 --max-steps 5")
    assert found == in_python(rng=1, max_steps=5)
    write("code/colorsys.py", "")
    write("code/mine.py", "import colorsys\n" + MINE)
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    assert "colorsys.py has the name of" in command("run --model code/mine.py:Drift")[2]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = (\n", "line 2: SyntaxError"),
        ("import no_such\n", "line 2: ModuleNotFoundError: No module named 'no_such'"),
        ("import sys\nsys.exit('bye')\n", "line 3: SystemExit: bye"),
        ("class Mine(NeighborhoodDW):\n def __init__(s, **k):\n  {}[1]", "line 4: KeyError: 1"),
        ("class Own(OpinionAgent):\n def step(s):\n  1 / (s.model.steps - 3)", "line 4: ZeroDiv"),
        ("class Own(OpinionAgent):\n def step(s):\n  s.opinion = 2", "line 4: The opinion of"),
        ("class Own(OpinionAgent):\n def accepts(s):\n  return True", "line 3: TypeError"),
    ],
)
def test_an_error_names_the_line(command, source, message):
    source += WITH_AGENT if "Own" in source else ""
    name = f"Own{abs(hash(source))}"  # classes of earlier tests may linger
    write("bad.py", HEAD + source.replace("Own", name))
    status, _, err = command("run --model bad.py:Mine --max-steps 5")
    assert status == 2
    assert f"Error: bad.py, {message}" in err
    write("study.toml", "model_class = 'bad.py:Mine'\nruns = 1\n[model]\nmax_steps = 5")
    status, _, err = command("sweep study.toml --out out --workers 1")
    assert status in (1, 2)
    assert f"bad.py, {message.partition(':')[0]}" in err
    assert "Traceback" not in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--network absent.csv", "There is no file"),
        ("--epsilon 3", "epsilon must be"),
        ("--opinions column:trust", "Unknown column"),
    ],
)
def test_a_bad_flag_or_file_is_not_blamed_on_the_class(command, flags, message):
    assert command(f"run --model code/mine.py:Drift {flags}")[2].startswith(f"Error: {message}")


def test_a_bad_file_that_the_class_reads_itself_names_the_line(command):
    init = "def __init__(s, **k):\n  super().__init__(read_network('absent.csv'), **k)"
    head = "from nbcm_mesa import NeighborhoodDW, read_network"
    write("own.py", f"{head}\nclass Own(NeighborhoodDW):\n {init}")
    assert "own.py, line 4: There is no file" in command("run --model own.py:Own")[2]


REPORTING = """
import numpy as np
MODEL = {"twice": lambda m: np.int64(2 * m.steps), "camps": lambda m: "=mine", "step": "steps"}
AGENT = {"view": "opinion", "thirds": lambda a: np.array([1 / 3, 2 / 3])}
class Own(NeighborhoodDW, defaults={"model_reporters": MODEL, "agent_reporters": AGENT}): ...
"""


def test_reporters_are_printed_and_written(command):
    write("own.py", HEAD + REPORTING)
    run = "run --network florentine --max-steps 4 --record-every 2 --seed 1 --compile false"
    status, out, err = command(f"{run} --model own.py:Own --out out")
    assert status == 0, err
    assert out.partition("Your reporters")[2].split()[:4] == ["twice", "8", "camps", "=mine"]
    result = json.loads(Path("out/run.json").read_text())["result"]
    assert result["reporters"] == {"twice": 8, "camps": "=mine", "step": 4}
    measures = pd.read_csv("out/measures.csv")
    assert (measures["twice"].tolist(), measures["camps"][0]) == ([0, 4, 8], "'=mine")
    agents = pd.read_csv("out/agent_reporters.csv", index_col=["step", "node"])
    history = pd.read_csv("out/history.csv", index_col="node")
    for step in (0, 2, 4):
        assert agents["view"][step].to_dict() == history[f"step_{step}"].to_dict()
    assert json.loads(agents["thirds"].iloc[0]) == [1 / 3, 2 / 3]
    assert "without being named" in command(f"{run} --model own.py:Own --measures twice")[2]
    assert command(f"{run} --out out --force")[0] == 0
    assert not Path("out/agent_reporters.csv").exists()


@pytest.mark.filterwarnings("default::nbcm_mesa.Notice")
def test_the_rows_of_an_own_collector_are_not_called_steps(command):
    collector = "s.datacollector = mesa.DataCollector({'tick': 'steps'})"
    init = f"def __init__(s, **k):\n  super().__init__(**k)\n  {collector}"
    write("own.py", f"{HEAD}import mesa\nclass Own(NeighborhoodDW):\n {init}")
    command("run --model own.py:Own --max-steps 4 --record-every 2 --compile false --out out")
    table = pd.read_csv("out/measures.csv")
    assert table.to_dict("list") == {"record": [0, 1, 2], "tick": [0, 2, 4]}


def test_an_error_with_no_line_of_the_users_has_no_traceback(command):
    verb = "def neighborhood_opinion(s):\n  return None if s.model.steps > 1 else 0.5"
    write("bad.py", f"{HEAD}class Own(OpinionAgent):\n {verb}{WITH_AGENT}")
    status, _, err = command("run --model bad.py:Mine --max-steps 5 --compile false")
    assert (status, "Check what its methods return" in err) == (2, True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("code/mine.py", "Name the class too: code/mine.py:Drift"),
        ("code/mine.py:Drif", "Did you mean 'Drift'?"),
        ("code/mine.py:Drifter", "is no subclass of NeighborhoodDW or NeighborhoodHK. Name Drift"),
        ("absent.py:Drift", "Cannot read absent.py"),
        ("absent.module:Drift", "There is no module absent.module"),
        ("code/mine.py:Drift --drift much", "drift must be a number, not 'much'"),
        ("code/mine.py:Drift --side left", "Choose from: up, down"),
        ("odd.py:Needy", "Needy needs size. Give --size."),
        ("odd.py:Closed --sigma 1", "Closed takes no sigma"),
        ("odd.py:Closed", "Closed takes no seed"),
        ("odd.py:Careless", "Careless drops its seed"),
        ("odd.py:Empty", "must call super().__init__"),
    ],
)
def test_refusals(command, flags, message):
    inits = {
        "Needy": "(self, size, **k): super().__init__(**k)",
        "Closed": "(self): super().__init__()",
        "Careless": "(self, **k): super().__init__()",
        "Empty": "(self, **k): pass",
    }
    classes = [f"class {name}(NeighborhoodDW):\n def __init__{x}\n" for name, x in inits.items()]
    write("odd.py", HEAD + "".join(classes))
    status, _, err = command(f"run --model {flags}")
    assert status == 2
    assert message in err


def test_a_record_or_saved_run_never_imports_and_its_command_repeats_it(command):
    edit("code/mine.py", "class Drifter", "Path('ran').touch()\n\n\nclass Drifter")
    edit(
        "code/mine.py",
        "        super()",
        "        arguments.setdefault('rho', 0.5)\n        super()",
    )
    first = variance(command, "--model code/mine.py:Drift --side down --max-steps 5 --out out")
    Path("ran").unlink()
    for flag in ("--repeat", "--resume"):
        status, _, err = command(f"run {flag} out")
        assert status == 2
        assert f"nbcm run {flag} out --model code/mine.py:Drift" in err
    with pytest.raises(InputError, match="model_class=Drift"):
        load("out/state.nbcm")
    assert not Path("ran").exists()
    assert variance(command, "--repeat out --model code/mine.py:Drift") == first
    printed = json.loads(Path("out/run.json").read_text())["command"]
    assert variance(command, printed.removeprefix("nbcm run")) == first

    edit("code/pulls.py", "1.0 *", "0.5 *")
    for flag in ("--repeat", "--resume"):
        assert "has changed since" in command(f"run {flag} out --model code/mine.py:Drift")[2]


def test_a_record_of_our_model_takes_no_class(command):
    command("run --max-steps 2 --out out")
    assert "Leave out --model" in command("run --repeat out --model code/mine.py:Drift")[2]


def test_a_file_that_an_own_argument_names_is_checked_on_repeating(command):
    write("size.txt", "5")
    init = "def __init__(s, size='size.txt', **k):\n  super().__init__(n_agents=len(size), **k)"
    write("own.py", f"{HEAD}class Own(NeighborhoodDW):\n {init}\n")
    assert command("run --model own.py:Own --max-steps 2 --out out")[0] == 0
    write("size.txt", "6")
    assert "The file of size has changed" in command("run --repeat out --model own.py:Own")[2]


def test_a_stopped_run_is_resumed_by_the_printed_command(command, monkeypatch):
    def stop(model, *_):
        model.advance(3)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(sys.modules["nbcm_mesa.cli.run"], "_run_to_end", stop)
        err = command("run --model code/mine.py:Drift --seed 1 --max-steps 8 --out out")[2]
    flags = err.partition("To finish it: nbcm run ")[2]
    assert variance(command, flags) == in_python(rng=1, max_steps=8)


@pytest.mark.filterwarnings("default::nbcm_mesa.Notice")
def test_an_attribute_that_cannot_be_saved_costs_only_the_saved_run(command):
    command("run --max-steps 2 --out out")
    edit("code/mine.py", "        super()", "        self.left = (x for x in ())\n        super()")
    status, _, err = command("run --model code/mine.py:Drift --max-steps 2 --out out --force")
    assert (status, "state.nbcm is left out" in err) == (0, True)
    assert Path("out/agents.csv").exists()
    assert not Path("out/state.nbcm").exists()


def assert_as_in_python(folder, text="code/mine.py:Drift"):
    table = pd.read_csv(f"{folder}/runs.csv")
    assert table["drift"].tolist() == [0, 0, 0.1, 0.1]
    for row in table.itertuples():
        expected = in_python(text, rng=row.seed, drift=row.drift, side="down", max_steps=5)
        assert row.variance == pytest.approx(expected, rel=1e-12)


def import_inside_a_function():
    edit("code/mine.py", "import pulls\n", "")
    edit("code/mine.py", "step(self):\n", "step(self):\n        import pulls\n")


@pytest.mark.parametrize("is_inner", [False, True])
def test_a_study_finds_its_files_and_refuses_edited_code(command, is_inner):
    if is_inner:
        import_inside_a_function()
    write("code/study.toml", STUDY)
    write("code/data.txt", "")
    edit(
        "code/mine.py",
        "        super()",
        "        assert Path('data.txt').exists()\n        super()",
    )
    sweep = "sweep code/study.toml --out out --workers 1"
    assert command(sweep)[0] == 0
    with contextlib.chdir("code"):
        assert_as_in_python("../out", "mine.py:Drift")
    edit("code/mine.py", "Everyone drifts.", "All drift.")
    assert command(sweep)[0] == 0
    edit("code/pulls.py", "1.0 *", "0.5 *")
    assert "the code of Drift, or a variable that it reads, has changed" in command(sweep)[2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("drift =", "drfit =", "Did you mean 'drift'?"),
        ("0.1]", "'x']", "drift must be a number"),
        ("runs = 2", "drift = 2", "Arguments go under [model] or [vary]"),
        ("mine.py:Drift", "Drift", 'write as in "mine.py:Drift"'),
    ],
)
def test_bad_studies(command, old, new, message):
    write("code/study.toml", STUDY.replace(old, new))
    assert message in command("sweep code/study.toml --out out --workers 1")[2]


@pytest.mark.slow
def test_edited_code_is_compiled_anew():
    flags = [
        "run",
        "--model",
        "code/mine.py:Drift",
        "--seed",
        "1",
        "--max-steps",
        "50",
        "--json",
        "--compile",
    ]
    results = []
    for name, old, new in [("mine", "", ""), ("pulls", "1.0", "0.5"), ("mine", "drift)", "rho)")]:
        edit(f"code/{name}.py", old, new)
        compiled, python = (json.loads(nbcm(*flags, x).stdout) for x in ("true", "false"))
        assert compiled["variance"] == python["variance"]
        results.append(compiled["variance"])
    assert len(set(results)) == 3


@pytest.mark.slow
@pytest.mark.parametrize("is_inner", [False, True])
def test_workers_get_the_code_without_its_files(is_inner):
    if is_inner:
        import_inside_a_function()
    write("code/study.toml", STUDY)
    assert nbcm("sweep", "code/study.toml", "--out", "local", "--workers", 2).returncode == 0
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, **options) as cluster, Client(cluster):
        script = (  # the files are gone once the study has been read
            "import shutil; from nbcm_mesa import cli; from nbcm_mesa.parallel import execution"
            "\nrun = execution.execute"
            "\nexecution.execute = lambda *x: shutil.move('code', 'gone') and run(*x)"
            "\ncli.main()"
        )
        flags = ["sweep", "code/study.toml", "--out", "dask", "--scheduler"]
        words = [sys.executable, "-c", script, *flags, cluster.scheduler_address]
        done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    Path("gone").rename("code")
    assert_as_in_python("local")
    assert_as_in_python("dask")


@pytest.mark.parametrize("network", ["generated", "directed", "mixed"])
@pytest.mark.parametrize("model", catalog.NAMES)
def test_a_subclass_of_every_model_runs_as_in_python(command, model, network):
    base = catalog.model_class(model)
    init = "def __init__(s, wide=0.1, **k): super().__init__(epsilon=wide, **k)"
    write("own.py", f"from {base.__module__} import {base.__name__} as B\nclass Own(B):\n {init}")
    arguments = {"max_steps": 4, "interventions": "2:rho=0.5", **grid.NETWORKS[network]}
    arguments |= {"compile": False, "measures": "none"}
    arguments |= {"network": "karate"} if network == "directed" else {}
    arguments |= {name: grid.CHANGES[name][0] for name in catalog.OWN.get(model, ())}
    flags = " ".join(f"--{name.replace('_', '-')} {x}" for name, x in arguments.items())
    flags += " --model own.py:Own --wide 0.3 --seed 1 --lean"
    try:
        expected = finished(base(**arguments, epsilon=0.3, rng=1)).measure("variance")["variance"]
    except InputError as error:  # not every model has every kind of network
        assert str(error) in command(f"run {flags}")[2]  # noqa: PT017
    else:
        assert variance(command, flags) == expected
