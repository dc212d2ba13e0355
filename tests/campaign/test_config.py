import pytest

import sweep
from sweep import InputError


def points(table, *names):
    return list(dict.fromkeys(zip(*(table[name].to_pylist() for name in names), strict=True)))


def test_lists_and_ranges_are_crossed(project):
    table = project.run("seeds: [4, 7]\ngrid: {x: {from: 0.1, to: 0.3, step: 0.1}, iterations: [10k, 1e2]}")
    assert points(table, "x", "iterations") == [(x, n) for x in (0.1, 0.2, 0.3) for n in (10_000, 100)]
    assert points(table, "instance", "seed") == [("a", 4), ("a", 7), ("b", 4), ("b", 7)]
    assert len(table) == 24
    assert table.column_names[:7] == ["key", "solver", "instance", "seed", "status", "objective", "seconds"]


def test_logarithmic_and_whole_ranges(project):
    assert points(project.run("grid: {x: {from: 0.01, to: 1, count: 3, log: yes}}"), "x") == [
        (0.01,),
        (0.1,),
        (1,),
    ]
    assert points(project.run("grid: {iterations: {from: 2, to: 4}}"), "iterations") == [(2,), (3,), (4,)]


def test_zipped_axes_and_exclusions(project):
    table = project.run(
        "grid:\n zip: {x: [1, 2], iterations: [5, 1k]}\n flag: [no, yes]\n exclude: [{iterations: 1000, flag: true}]"
    )
    assert points(table, "x", "iterations", "flag") == [(1, 5, False), (1, 5, True), (2, 1000, False)]


def test_sobol_samples_fill_the_space_and_can_be_widened(project):
    grid = "grid: {sobol: {samples: %d, space: {x: null, mode: [no, fast], iterations: {from: 1, to: 4}}}}"
    first = points(project.run(grid % 8), "x", "mode", "iterations")
    # Eight Sobol points put one in each eighth of x's declared range, 0 to 10.
    assert sorted(int(x / 10 * 8) for x, _, _ in first) == list(range(8))
    assert sorted(n for _, _, n in first) == [1, 1, 2, 2, 3, 3, 4, 4]
    assert points(project.run(grid % 12), "x", "mode", "iterations")[:8] == first
    assert project.calls() == 24


def test_yaml_words_take_the_parameters_type(project):
    row = project.run("params: {mode: no, flag: no, label: 1e3, x: 1e-3, iterations: 10_000}").to_pylist()[0]
    assert [row[name] for name in ("mode", "flag", "label", "x", "iterations")] == [
        "no",
        False,
        "1e3",
        0.001,
        10_000,
    ]


def test_overrides(project):
    table = project.run(
        "grid: {x: [1, 2]}\nparams: {iterations: 3}",
        overrides={"x": "5", "grid.iterations": "[7, 8]", "seeds": 2},
    )
    assert (points(table, "x", "iterations"), len(table)) == ([(5, 7), (5, 8)], 8)


def test_a_shared_parameter_reaches_only_the_variants_that_have_it(project):
    variants = {"alns": None, "regular": {"solver": "line-regular"}}
    config = {
        "name": "v",
        "solver": "line",
        "instances": "TT-3-200-4-5",
        "grid": {"iterations": [10, 20]},
        "variants": variants,
    }
    table = sweep.run(config, workers=0, mlflow=False)
    assert points(table, "variant", "iterations") == [("alns", 10), ("alns", 20), ("regular", None)]


def test_instances_of_one_name_are_told_apart_and_copies_count_once(project, caplog):
    project.write("more/a.txt", "30")
    project.write("more/copy.txt", "20")
    table = sweep.run(project.config(instances='["{a,b}.txt", more/*.txt]'), workers=0, mlflow=False)
    assert table["instance"].to_pylist() == [f"{project.folder.name}/a.txt", "b", "more/a.txt"]
    assert "counted once" in caplog.text


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("seed: 3", "c.yaml:4: seed is not a config key. Did you mean seeds?"),
        (
            "grid:\n  iteratons: [1]",
            "c.yaml:5: grid.iteratons is not a parameter of toy. Did you mean iterations?",
        ),
        ("grid:\n  x:\n  - 1\n  - 101", "c.yaml:7: grid.x[1] is 101, but must be at most 100."),
        ("params: {iterations: 1.5}", "c.yaml:4: params.iterations is 1.5, but must be an integer."),
        ("params: {iterations: true}", "c.yaml:4: params.iterations is true, which is not a number."),
        ("params: {mode: slow}", "params.mode is slow, but must be 'no' or 'fast'."),
        ("params: {x: 1}\ngrid: {x: [2]}", "c.yaml:5: grid.x is also held in params."),
        ("grid: {x: []}", "grid.x is empty."),
        ("grid: {x: {from: 1, to: 2}}", "needs either a step or a count"),
        ("grid: {x: {to: 2, step: 1}}", "grid.x.from is missing"),
        ("grid: {x: {from: 0, to: 100, step: 1e-9}}", "Use a larger step"),
        ("grid: {zip: {x: [1], iterations: [1, 2]}}", "x has 1, iterations has 2"),
        ("grid: {x: [1], exclude: {x: 2}}", "grid.exclude.x is 2, which the grid never takes"),
        ("grid: {x: [1], exclude: {x: 1}}", "leaves nothing to run"),
        ("grid: {sobol: {samples: 4, space: [pause]}}", "has no tuning range"),
        ("seeds: 0", "c.yaml:4: seeds is 0, but must be at least 1."),
        ("seeds: [1, 1]", "lists a seed twice"),
        ("seeds: 20M", "above the limit"),
        ("variants: {v: {solver: yrad}}", "c.yaml:4: yrad is not an installed solver. Did you mean yard?"),
        ("variants: {v: {solver: 'toy.py:tyo'}}", "toy.py defines no tyo. Did you mean toy?"),
    ],
)
def test_a_bad_config_is_refused_before_anything_runs(project, rest, message):
    with pytest.raises(InputError) as error:
        project.run(rest)
    assert message in str(error.value)
    assert project.calls() == 0
    assert not project.store.exists()


def test_a_glob_that_matches_nothing(project):
    with pytest.raises(InputError, match=r"c.yaml:3: data/\*.csv matches no file in .* Correct the path"):
        sweep.run(project.config(instances="[a.txt, data/*.csv]"))


def test_faults_in_a_users_code_or_instance_are_located(project):
    project.write("b.txt", "twenty")
    with pytest.raises(InputError, match=r"b.txt: toy cannot load it \(.*toy.py:\d+: ValueError"):
        project.run()
    project.write("toy.py", "x = 1\nimport no_such_module\n")
    with pytest.raises(InputError, match=r"toy.py:2: ModuleNotFoundError"):
        project.run()


def test_a_plain_function_in_a_module_is_a_solver(project):
    project.write("plain_module.py", "def size(path, seed, times=2):\n    return path.stat().st_size * times\n")
    assert sweep.solve("plain_module:size", "a.txt", params={"times": "3"})["objective"].to_pylist() == [6]
